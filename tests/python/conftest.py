"""Runs the built program, and other commands, as a user would."""

import json
import os
import subprocess
import sys
import textwrap
from dataclasses import dataclass, replace
from pathlib import Path

import h5py
import numpy as np
import pandas as pd
import pytest

ROOT = Path(__file__).resolve().parents[2]
PROGRAM = ROOT / "build" / "unisum"

# Shared memory and loopback only, on cores that other tests use too.
MPI_SETTINGS = {
    "OMPI_ALLOW_RUN_AS_ROOT": "1",
    "OMPI_ALLOW_RUN_AS_ROOT_CONFIRM": "1",
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "OMPI_MCA_hwloc_base_binding_policy": "none",
    "OMPI_MCA_plm": "isolated",
    "OMPI_MCA_pml": "ob1",
    "OMPI_MCA_btl": "self,vader",
    "OMPI_MCA_btl_vader_single_copy_mechanism": "none",
    "OMPI_MCA_oob_tcp_if_include": "lo",
    "OMPI_MCA_mpi_yield_when_idle": "1",
    "OMPI_MCA_odls_base_sigkill_timeout": "0",
    "HWLOC_PLUGINS_PATH": "/dev/null",
}

# For the Python processes that tests start.
os.environ["PYTHONPATH"] = str(ROOT / "build" / "python")


def customers(rows=240):
    """A table with a column of every usual kind, and gaps."""
    random = np.random.default_rng(2)

    def with_gaps(values):
        return pd.Series(values).where(random.random(rows) > 0.1)

    words = ["good", "Bad", "not", "très", "café", "价格", "service", "late,", '"fine"', "x", "42"]
    table = pd.DataFrame(
        {
            "id": [f"c{i:04}" for i in range(rows)],
            "joined": pd.date_range("2020-01-01", periods=rows, freq="7h"),
            "age": with_gaps(random.integers(18, 80, rows)),
            "spend": random.normal(size=rows).round(3),
            "visits": random.integers(3, size=rows),
            "city": with_gaps(
                random.choice(["Köln", "Lyon, Rhône", 'the "Big" Apple', "a/b=c"], rows)
            ),
            "plan": random.choice(["basic", "plus"], rows),
            "remark": with_gaps([" ".join(random.choice(words, 9)) for _ in range(rows)]),
        }
    )
    score = table.spend + table.remark.str.contains("good") - 0.5 + random.normal(size=rows)
    return table.assign(bought=np.where(score > 0, "buys", "leaves"))


@dataclass(frozen=True)
class Shell:
    folder: Path
    ranks: int = 1

    def on(self, ranks):
        return replace(self, ranks=ranks)

    def write(self, name, content):
        path = self.folder / name
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return path

    def table(self, name, **columns):
        rows = zip(*(np.asarray(column).tolist() for column in columns.values()), strict=True)
        return self.write(name, "".join(",".join(map(str, row)) + "\n" for row in [columns, *rows]))

    def run(self, *words, code=0, stdin=b""):
        launcher = ["mpirun", "-q", "-n", self.ranks] if self.ranks > 1 else []
        # Jobs that start together race to create the default session folder.
        settings = os.environ | MPI_SETTINGS | {"OMPI_MCA_orte_tmpdir_base": str(self.folder)}
        command = ["timeout", "200", *map(str, [*launcher, *words])]
        done = subprocess.run(
            command, cwd=self.folder, env=settings, input=stdin, capture_output=True
        )
        done.stdout, done.stderr = done.stdout.decode(), done.stderr.decode()
        assert done.returncode == code, done.stdout + done.stderr
        return done

    def unisum(self, *words, **options):
        return self.run(PROGRAM, *words, **options)

    def python(self, script, *words):
        return self.run(sys.executable, self.write("script.py", textwrap.dedent(script)), *words)

    def json(self, *words):
        return json.loads(self.unisum(*words, "--json").stdout)

    def fit(self, *words):
        """Trains model.h5, and returns the summary and what was said."""
        done = self.unisum("train", *words, "--json", "-o", "model.h5")
        lines = done.stderr.splitlines(keepends=True)
        return json.loads(done.stdout), "".join(line for line in lines if "take turns" not in line)

    def predict(self, *words):
        return np.array(self.unisum("predict", "model.h5", *words).stdout.split(), dtype=float)

    def refusal(self, *words, **options):
        errors = self.unisum(*words, code=2, **options).stderr.split("unisum: error: ")
        assert len(errors) == 2, errors
        return errors[1]

    def weights(self, *words, command="train", **options):
        """Trains model.h5, and returns its weights with the intercept as a last column."""
        self.unisum(command, *words, "--tol", "1e-12", "-o", "model.h5", **options)
        with h5py.File(self.folder / "model.h5") as model:
            return np.column_stack([model["weights"], model["intercept"]])


@pytest.fixture
def shell(tmp_path):
    return Shell(tmp_path)


@pytest.fixture(params=[1, 3], ids=["1 rank", "3 ranks"])
def ranks(request, shell):
    return shell.on(request.param)


@pytest.fixture
def data():
    if "UNISUM_DATA_DIR" not in os.environ:
        pytest.skip("UNISUM_DATA_DIR is not set")
    return Path(os.environ["UNISUM_DATA_DIR"]).resolve()
