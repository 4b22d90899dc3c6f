"""HDF5 files as other programs write them are read rightly, or refused with their true cause."""

import resource
import shutil
import subprocess

import h5py
import numpy as np
import pytest
from conftest import PROGRAM, ROOT
from scipy import sparse

RANDOM = np.random.default_rng(5)
X = RANDOM.normal(size=(30, 3))
Y = (X[:, 0] + RANDOM.normal(size=30) > 0).astype(int)
WORDS = np.array(["cat", "élan"], dtype=object)[Y]


def write(shell, name="rows.h5", **arrays):
    with h5py.File(shell.folder / name, "w") as file:
        for key, values in arrays.items():
            file[key] = values
    return name


def edit(shell, name="rows.h5"):
    return h5py.File(shell.folder / name, "a")


def write_virtual(shell, halves=("top.h5", "bottom.h5")):
    layout = h5py.VirtualLayout(X.shape, float)
    for number, name in enumerate(halves):
        write(shell, name, X=X[15 * number :][:15])
        layout[15 * number : 15 * number + 15] = h5py.VirtualSource(name, "X", (15, 3))
    with edit(shell, write(shell, y=Y)) as file:
        file.create_virtual_dataset("X", layout)
    return "rows.h5"


def test_a_virtual_array_is_read_only_if_all_its_sources_are_there(ranks):
    expected = ranks.weights(write(ranks, X=X, y=Y))
    assert ranks.weights(write_virtual(ranks)) == pytest.approx(expected)
    with edit(ranks, "bottom.h5"):
        assert "bottom.h5 is locked" in ranks.refusal("train", "rows.h5")
    write(ranks, "bottom.h5", X=X[:4])
    assert "bottom.h5 is not of the size" in ranks.refusal("train", "rows.h5")
    write(ranks, "bottom.h5", other=X)
    assert "bottom.h5: cannot open" in ranks.refusal("train", "rows.h5")
    (ranks.folder / "bottom.h5").unlink()
    assert "bottom.h5 is absent" in ranks.refusal("train", "rows.h5")
    assert "45 of its values have no source" in ranks.refusal(
        "train", write_virtual(ranks, ["top.h5"])
    )


def external(file):
    file.create_dataset("X", X.shape, float, external=[("raw.bin", 0, X.nbytes)])


def half_written(file):
    file.create_dataset("X", X.shape, float, chunks=(10, 3))[:10] = X[:10]


def broken_link(file):
    file["X"] = h5py.ExternalLink("gone.h5", "/X")


@pytest.mark.parametrize(
    ("create", "words"),
    [
        (external, "raw external files"),
        (half_written, "only 1 of its 3 chunks"),
        (lambda file: file.create_dataset("X", X.shape, float), "never written"),
        (lambda file: file.create_dataset("X", data=X, compression="lzf"), "'lzf'"),
        (broken_link, "gone.h5"),
    ],
)
def test_an_array_that_cannot_be_had(ranks, create, words):
    with edit(ranks, write(ranks, y=Y)) as file:
        create(file)
    assert words in ranks.refusal("train", "rows.h5")


def test_the_newest_hdf5_is_read_or_named(ranks):
    with h5py.File(ranks.folder / "rows.h5", "w", libver="latest") as file:
        file.create_dataset("X", data=X, compression="gzip")
        file["y"] = Y
    done = subprocess.run([PROGRAM, "train", "rows.h5"], cwd=ranks.folder, capture_output=True)
    assert done.returncode == 0 or "libver" in ranks.refusal("train", "rows.h5")


@pytest.mark.parametrize("form", ["varying", "fixed", "categorical"])
def test_labels_that_are_text(ranks, form):
    expected = ranks.weights(write(ranks, X=X, y=Y))
    arrays = {
        "varying": {"y": WORDS},
        "fixed": {"y": np.char.encode(WORDS.astype(str))},
        "categorical": {
            "y/codes": (1 - Y).astype("i1"),
            "y/categories": np.array(["élan", "cat"], object),
        },
    }[form]
    assert ranks.weights(write(ranks, X=X, **arrays)) == pytest.approx(expected)
    assert ranks.json("evaluate", "model.h5", "rows.h5")["classes"] == ["cat", "élan"]


def test_a_categorical_label_that_is_missing(ranks):
    arrays = {"obs/k/codes": np.where(np.arange(30) == 4, -1, Y), "obs/k/categories": [5, 7]}
    assert "row 4 (counting from 0) has the code -1" in ranks.refusal(
        "train", write(ranks, X=X, **arrays), "--label", "/obs/k"
    )


def test_packed_numbers_draw_a_warning(ranks):
    with edit(ranks, write(ranks, X=(100 * X).astype("i2"), y=Y)) as file:
        file["X"].attrs.update(_FillValue=-999, scale_factor=0.01, add_offset=0)
    assert (
        "warning: rows.h5: /X: has _FillValue = -999, scale_factor = 0.01, but"
        in ranks.fit("rows.h5")[1]
    )


def test_a_fill_value_draws_a_warning(ranks):
    with edit(ranks, write(ranks, y=Y)) as file:
        file.create_dataset("X", data=X, fillvalue=-999)
    assert "/X: has the fill value -999" in ranks.fit("rows.h5")[1]


def test_a_matrix_stored_by_columns_is_refused_as_such(ranks):
    matrix = sparse.csc_array(X)
    path = write(
        ranks, y=Y, **{f"X/{name}": getattr(matrix, name) for name in ("data", "indices", "indptr")}
    )
    with edit(ranks, path) as file:
        file["X"].attrs["shape"] = X.shape
    assert "by columns (CSC)" in ranks.refusal("train", path)


def test_held_out_rows_in_the_same_file(ranks):
    path = write(
        ranks, **{"a/x": X[:20], "a/y": Y[:20], "b/x": X[20:], "c/x": X[10:], "b/y": Y[20:]}
    )
    options = [path, "--features", "/a/x", "--label", "/a/y", "--test", path]
    assert "the training rows themselves" in ranks.fit(*options)[1]
    assert "with --test-label" in ranks.fit(*options, "--test-features", "/c/x")[1]
    summary, said = ranks.fit(*options, "--test-features", "/b/x", "--test-label", "/b/y")
    assert summary["test"]["rows"] == 10 and "warning" not in said


@pytest.mark.parametrize(
    ("fixture", "name", "shape", "dtype"),
    [
        ("table-rows.h5", "X", (10**9, 1000), float),
        ("table-rows.h5", "schema/columns/names", (10**10,), h5py.string_dtype()),
        ("table-rows.h5", "class_values", (2**40,), float),
        ("table-model.h5", "schema/columns/categories", (10**6,), "S60000"),
        ("model.h5", "class_names", (2**33,), h5py.string_dtype()),
        ("model.h5", "weights", (1, 2**32 - 1), float),
    ],
)
@pytest.mark.parametrize("chunked", [False, True])
def test_a_file_that_declares_more_than_it_holds(shell, fixture, name, shape, dtype, chunked):
    shutil.copy(ROOT / "tests" / "fixtures" / "v1" / fixture, shell.folder / "rows.h5")
    with edit(shell) as file:
        file.pop(name, None)
        array = file.create_dataset(
            name, shape, dtype, chunks=(1,) * len(shape) if chunked else None
        )
        if chunked:
            array[(0,) * len(shape)] = 1 if dtype is float else b"a"
        if name == "weights":
            file["schema"].attrs["features"] = shape[1]

    def confine():
        resource.setrlimit(resource.RLIMIT_DATA, (2**28, 2**28))
        resource.setrlimit(resource.RLIMIT_CPU, (2, 2))

    done = subprocess.run(
        [PROGRAM, "inspect", "rows.h5"],
        cwd=shell.folder,
        capture_output=True,
        preexec_fn=confine,
        text=True,
    )
    assert done.returncode == 2 and "it declares the shape" in done.stderr
