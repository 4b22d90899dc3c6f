"""The manual's examples run as they are printed, on small files of the names that they use."""

import gzip
import re
import shlex

import h5py
import numpy as np
import pandas as pd
import pytest
from conftest import ROOT
from sklearn.datasets import dump_svmlight_file

PAGES = [*sorted(ROOT.glob("*.md")), *sorted(ROOT.glob("docs/*.md"))]
# Those for other hosts and for Slurm are left to the tests labelled hosts.
COMMAND = re.compile(
    r"^(?:    )?((?:mpirun -n \d+ )?(?:build/)?unisum (?:train|predict|evaluate|tune|compare"
    r"|convert|export|inspect) .*|launch/run -n .*)$",
    re.MULTILINE,
)
PYTHON = re.compile(r"^```python\n(.*?)^```", re.MULTILINE | re.DOTALL)
COEFFICIENTS = re.compile(r"^```text\n(name +estimate .*?)^```", re.MULTILINE | re.DOTALL)

RANDOM = np.random.default_rng(6)
X = RANDOM.normal(size=(64, 9))
Y = (X[:, 0] + RANDOM.normal(size=64) > 0).astype(int)


def commands(page):
    return COMMAND.findall(page.read_text().replace("\\\n", ""))


@pytest.fixture
def files(shell):
    for name in [
        "data.svm",
        "train.svm",
        "test.svm",
        "new.svm",
        "reviews.svm",
        "held-out.svm",
        "parts/1",
        "clicks/1",
    ]:
        (shell.folder / name).parent.mkdir(exist_ok=True)
        dump_svmlight_file(X, Y, str(shell.folder / name), zero_based=False)
    (shell.folder / "held-out/day-1").mkdir(parents=True)
    shell.write("held-out/day-1/part-1.gz", gzip.compress((shell.folder / "data.svm").read_bytes()))
    table = pd.DataFrame({"name": [f"n{i}" for i in range(64)], "spend": X[:, 0], "churned": Y})
    table.insert(2, "city", ["Lyon", "Oslo"] * 32)
    table.insert(2, "remark", np.where(X[:, 1] > 0, "not bad", "bad service"))
    table.to_parquet(shell.folder / "customers.parquet")
    table.to_parquet(shell.folder / "lake", partition_cols=["city"])
    for name in ("customers.csv", "new.csv", "train.csv"):
        table.to_csv(shell.folder / name, index=False)
    pd.DataFrame(X, columns=list("ABCDEFGHI")).to_csv(shell.folder / "returns.csv", index=False)
    shell.write("policies.csv", shell.run("awk", "-f", ROOT / "datasets/portfolio.awk").stdout)
    with h5py.File(shell.folder / "transitions.h5", "w") as file:
        file.update(X=X, X_next=np.roll(X, 1, axis=0), y=X[:, 1])
    for part in ("train", "t10k"):
        for name, array in (("images-idx3", 40 * abs(X).reshape(-1, 3, 3)), ("labels-idx1", Y)):
            header = bytes([0, 0, 8, array.ndim]) + np.array(array.shape, ">u4").tobytes()
            shell.write(
                f"{part}-{name}-ubyte.gz", gzip.compress(header + array.astype("u1").tobytes())
            )
    return shell


# tutorial_test.py has the rest.
GUIDES = [
    page for page in PAGES if page.name not in ("README.md", "tutorial.md") and commands(page)
]


@pytest.mark.parametrize("page", GUIDES, ids=lambda page: page.name)
def test_commands(files, page):
    places = {
        "unisum": ROOT / "build/unisum",
        "build/unisum": ROOT / "build/unisum",
        "launch/run": ROOT / "launch/run",
    }
    printed = ""
    for command in commands(page):
        words = shlex.split(re.sub(r"(-n|--servers) \d+", r"\1 2", command), comments=True)
        done = files.run(*(places.get(word, word) for word in words))
        assert done.stdout or done.stderr
        printed += done.stdout
    for table in COEFFICIENTS.findall(page.read_text()):
        assert table in printed


def test_python(files):
    files.unisum("train", "customers.csv", "-o", "customers.h5")
    blocks = PYTHON.findall((ROOT / "docs/python.md").read_text())
    assert files.python("\n".join(block for block in blocks if "torch" not in block)).stdout


def test_onnx_runtime_is_called_as_described(files):
    files.unisum("train", "customers.csv", "-o", "model.h5")
    files.unisum("export", "model.h5", "--format", "onnx", "-o", "model.onnx")
    (block,) = PYTHON.findall((ROOT / "docs/serving.md").read_text())
    assert "array([[0." in files.python(block).stdout


def test_model_files_are_read_as_described(files, monkeypatch):
    monkeypatch.chdir(files.folder)
    files.unisum("train", "data.svm", "-o", "model.h5")
    files.unisum("train", "data.svm", "--hidden", "4", "--epochs", 99, "-o", "network.h5")
    names = {"X": X, "np": np}
    exec("\n".join(PYTHON.findall((ROOT / "docs/files.md").read_text())), names)
    for model, labels in (("model.h5", names["labels"]), ("network.h5", names["scores"][:, 0] > 0)):
        assert (
            list(map(int, files.unisum("predict", model, "data.svm").stdout.split()))
            == labels.tolist()
        )


def test_the_page_of_options_is_current():
    """If not, copy build/options.md to docs/."""
    assert (ROOT / "docs/options.md").read_text() == (ROOT / "build/options.md").read_text()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for path, anchor in re.findall(r"\]\(([^)#: ]*)(?:#([^)]*))?\)", page.read_text()):
        target = page.parent / path if path else page
        assert target.exists()
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]
