"""What `predict` writes, and that it streams."""

import datetime
import decimal
import io
import uuid

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from conftest import PROGRAM

ROWS = 'id,note,x,y\n007,"a, ""b""",1,no\n"010", padded ,2.50,"yes, sir"\n,"two\nlines",-1,no\n'


def test_kept_cells_come_out_as_they_went_in(ranks):
    ranks.write("rows.csv", ROWS)
    ranks.fit("rows.csv", "--ignore", "id,note", "--l2", 1e-3)
    done = ranks.unisum("predict", "model.h5", "rows.csv", "--keep", "id,note", "--keep", "x")
    assert done.stdout == ROWS.replace(",y\n", ",prediction\n")
    assert "left out" not in done.stderr


def test_headers_name_the_answers(shell):
    shell.table("rows.csv", score=[1, 2, 3, 4], y=list("abcc"))
    shell.fit("rows.csv")

    def answers(*words):
        done = shell.unisum("predict", "model.h5", "rows.csv", "--keep", "score", *words)
        return pd.read_csv(io.StringIO(done.stdout), index_col="score")

    scores, probabilities = answers("--scores"), answers("--probabilities")
    assert list(scores) == ["score_a", "score_b", "score_c"]
    assert list(probabilities) == ["probability_a", "probability_b", "probability_c"]
    np.testing.assert_allclose(
        np.exp(scores).div(np.exp(scores).sum(axis=1), axis=0), probabilities
    )
    shell.table("rows.csv", score=[1, 2, 3, 4], y=[0, 1, 1, 5])
    shell.fit("rows.csv", "--loss", "poisson")
    np.testing.assert_allclose(np.exp(answers("--scores").score_), answers().prediction)


def test_parquet_keeps_types_and_nulls(ranks):
    kept = {
        "id": pa.array([2**62 + 1, None, -5]),
        "text": pa.array(["007", "", None]),
        "share": pa.array([0.1, None, 3], pa.float32()),
        "price": pa.array([decimal.Decimal("-0.50"), None, decimal.Decimal("12.00")]),
        "flag": pa.array([True, None, False]),
        "day": pa.array([datetime.date(1950, 2, 3), None, datetime.date(2030, 1, 1)]),
        "at": pa.array([-1, None, 1_700_000_000_123_456_789], pa.timestamp("ns", "Europe/Paris")),
    }
    key = uuid.UUID(int=2**100 + 7)
    more = {"key": pa.array([key.bytes] * 3, pa.uuid()), "x": [1, 2, 3], "y": [0, 0, 1]}
    pq.write_table(pa.table(kept | more), ranks.folder / "rows", row_group_size=2)
    ranks.fit("rows", "--ignore", "1-8", "--l2", 1e-3)
    ranks.unisum("predict", "model.h5", "rows", "--keep", "1-8", "-o", "out.parquet")
    expected = pa.table(kept | {"key": [str(key)] * 3, "prediction": [0, 0, 1]})
    assert pq.read_table(ranks.folder / "out.parquet").equals(expected)


def test_parquet_needs_no_table(shell):
    shell.write("rows.svm", "0.5 1:1\n1.5 2:1\n")
    shell.fit("rows.svm", "--loss", "logistic")
    shell.unisum("predict", "model.h5", "rows.svm", "-o", "out.parquet")
    assert pq.read_table(shell.folder / "out.parquet").to_pydict() == {"prediction": [0.5, 1.5]}
    assert "--keep is for" in shell.refusal("predict", "model.h5", "rows.svm", "--keep", 1)


def many_rows(shell, count):
    block = "".join(f"{i},{i % 7},{i % 11},{'abc'[i % 3]},{i % 5}\n" for i in range(10_000))
    return shell.write(f"rows-{count}.csv", "id,a,b,c,y\n" + block * (count // 10_000))


def test_rows_stay_in_order_on_any_ranks_and_threads(shell):
    rows = many_rows(shell, 800_000)
    shell.fit(many_rows(shell, 10_000), "--ignore", "id", "--loss", "squared")
    words = "predict", "model.h5", rows, "--keep", "id"
    alone = shell.unisum(*words, "--threads", 1).stdout
    assert shell.on(3).unisum(*words, "--threads", 2).stdout == alone
    assert pd.read_csv(io.StringIO(alone)).id.tolist() == list(range(10_000)) * 80


@pytest.mark.parametrize("output", ["out.csv", "out.parquet"])
def test_memory_does_not_grow_with_the_rows(shell, output):
    shell.fit(many_rows(shell, 10_000), "--ignore", "id", "--loss", "squared")
    script = """
        import resource, subprocess, sys
        subprocess.run(sys.argv[1:], check=True)
        print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)
    """

    def peak(count):
        words = "predict", "model.h5", many_rows(shell, count), "--keep", "id", "--threads", 1
        return int(shell.python(script, PROGRAM, *words, "-o", output).stdout)

    assert peak(8_000_000) < 1.3 * peak(2_000_000)


@pytest.mark.parametrize("output", ["out.csv", "out.parquet"])
def test_a_late_fault_leaves_the_old_output(ranks, output):
    rows = many_rows(ranks, 800_000)
    ranks.fit(many_rows(ranks, 10_000), "--ignore", "id", "--loss", "squared")
    rows.write_text(rows.read_text() + "1,lost,2,a,0\n")
    old = ranks.write(output, "old")
    assert ":800002: 'lost'" in ranks.refusal("predict", "model.h5", rows, "-o", output)
    assert old.read_text() == "old"


def test_a_full_disk_stops_every_rank(ranks):
    rows = many_rows(ranks, 800_000)
    ranks.fit(many_rows(ranks, 10_000), "--ignore", "id", "--loss", "squared")
    done = ranks.unisum("predict", "model.h5", rows, "-o", "/dev/full", code=1)
    assert done.stderr.count("cannot write") == 1
