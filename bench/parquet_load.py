"""From a Parquet file of categories to a ready shard, against pyarrow's read_table and our CSV."""

import json
import sys
import tempfile
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import median

import pandas as pd

from bench import processes
from bench.processes import CORES
from bench.program import Training
from bench.report import Section, Verdict, duration, size
from bench.table_load import LINEAR, load_seconds
from bench.timing import interleave
from bench.workbench import Workbench
from datasets.one_hot import WIDE_FIELDS, flights_table

TIMES_PYARROW = 1.5
READ_TABLE = """
import json, sys, time
import pyarrow.dataset, pyarrow.parquet
start = time.perf_counter()
table = pyarrow.parquet.read_table(sys.argv[1])
seconds = time.perf_counter() - start
group = pyarrow.parquet.ParquetFile(sys.argv[1]).read_row_group(0)
print(json.dumps([seconds, group.nbytes]))
"""


def read_table(path: Path) -> list[float]:
    """The seconds, and the bytes of a row group."""
    done = processes.run([sys.executable, "-c", READ_TABLE, path], None)
    assert done is not None
    return list(json.loads(done.output))


def at_most(
    measure: str, ours: float, theirs: float, target: float, show: Callable[[float], str] = duration
) -> Verdict:
    return Verdict(measure, show(ours), show(theirs), ours / theirs, target, at_most=True)


def measure(bench: Workbench) -> Section:
    flights = flights_table()
    table = flights[list(WIDE_FIELDS)].assign(late=(flights.arr_delay > 15).astype(int))
    table = table.reset_index(drop=True)
    categorical = "--categorical", f"1-{len(WIDE_FIELDS)}"

    def load(path: Path) -> Training:
        return bench.program.train(
            path, *categorical, "--method", "sgd", "--step", 0.1, "--iterations", 0
        )

    def peak(path: Path) -> int:
        done = processes.run([bench.program.path, "inspect", path, *categorical], None)
        assert done is not None
        return done.peak_bytes

    with tempfile.TemporaryDirectory() as folder:
        once, tenfold, text = (Path(folder, name) for name in ("once", "tenfold", "text"))
        table.to_parquet(once)
        table.to_csv(text, index=False)
        pd.concat([table] * 10, ignore_index=True).to_parquet(tenfold)
        ours = [partial(load, path) for path in (once, tenfold, text)]
        theirs = [partial(read_table, path) for path in (once, tenfold)]
        samples: list[list] = interleave([*ours, *theirs], 3 * bench.repeats)  # type: ignore[type-arg]
        peak_bytes = peak(tenfold)
    few, many, from_text = map(load_seconds, samples[:3])
    their_few, their_many = (median(run[0] for run in runs) for runs in samples[3:])
    shard_bytes = 10 * len(table) * (4 * len(WIDE_FIELDS) + 8 + 8)  # Indices, offset and label.
    allowed = 2 * shard_bytes + CORES * samples[4][0][1]
    verdicts = [
        at_most("against read_table", few, their_few, TIMES_PYARROW),
        at_most("against read_table, 10 times the rows", many, their_many, TIMES_PYARROW),
        at_most("against our CSV reader", few, from_text, 1),
        at_most("time for 10 times the rows", many, few, LINEAR),
        at_most(
            "peak memory, against two shards and a row group a thread", peak_bytes, allowed, 1, size
        ),
    ]
    method = "In fresh processes. Only unisum's time includes loading Arrow's libraries."
    return Section("parquet-load", method, verdicts)
