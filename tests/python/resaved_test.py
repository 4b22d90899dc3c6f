"""A file saved in another way gives the same model, on any number of ranks."""

import csv
import gzip
import io

import h5py
import numpy as np
import pytest
from sklearn.linear_model import LogisticRegression

ROWS = 60
RANDOM = np.random.default_rng(1)
AGE, SCORE = RANDOM.integers(18, 80, ROWS), RANDOM.normal(size=ROWS).round(2)
CITY = RANDOM.choice(["Köln", "Lyon, Rhône", 'the "Big" Apple'], ROWS)
BOUGHT = SCORE + (CITY == "Köln") + RANDOM.normal(size=ROWS) > 0.3
KNOWN = np.arange(ROWS) % 7 != 3


def cells(gap="", mark="."):
    rows = zip(AGE, SCORE, CITY, BOUGHT, KNOWN, strict=True)
    return [["age", "score", "city", "target"]] + [
        [age if known else gap, str(score).replace(".", mark), city, "yes" if bought else "no"]
        for age, score, city, bought, known in rows
    ]


def table(rows=None, lineterminator="\n", **dialect):
    text = io.StringIO()
    csv.writer(text, lineterminator=lineterminator, **dialect).writerows(rows or cells())
    return text.getvalue()


CLEAN = table()
BODY = CLEAN.partition("\n")[2]
TABLES = {
    "clean": CLEAN,
    "tabs": table(delimiter="\t"),
    "decimal commas": table(cells(mark=","), delimiter=";"),
    "quoted decimal commas": table(cells(mark=",")),
    "all quoted, CRLF": table(lineterminator="\r\n", quoting=csv.QUOTE_ALL),
    "CR, no last line end": table(lineterminator="\r").rstrip(),
    "line breaks in quotes": CLEAN.replace("Lyon, ", "Lyon,\n"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": table(delimiter="\t").encode("utf-16"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "no header": BODY,
    "blank rows": CLEAN.replace("yes\n", "yes\n\n,,,\n"),
    "titles": "Customer survey,,,\nExported 3 May 2024\n\n" + CLEAN,
    "notes": CLEAN + "\nSource: the shop's own records\n",
    "a second table": CLEAN + "\nregion,visits\nnorth,3\nsouth,5\n",
    "spaces and case": " Age ,SCORE, city, Target \n" + BODY,
    "label first": table([[row[-1], *row[:-1]] for row in cells()]),
    "units": CLEAN.replace("\n", "\nyears,-,-,-\n", 1),
    "an empty last column": CLEAN.replace("\n", ",\n").replace("target,", "bought,remark"),
    "R's row names": table(
        [cells()[0], *([str(i), *row] for i, row in enumerate(cells()[1:], 1))], delimiter="\t"
    ),
    "two files with byte-order marks": "\ufeff"
    + table(cells()[:30])
    + "\ufeff"
    + table(cells()[:1] + cells()[30:]),
    "gzip": gzip.compress(CLEAN.encode()),
    **{f"{gap} for missing": table(cells(gap)) for gap in ("NA", "?", "#N/A", "null", "NaN")},
}


def optimum(features, labels):
    fit = LogisticRegression(solver="newton-cholesky", tol=1e-12).fit(features, labels)
    return pytest.approx(np.column_stack([fit.coef_, fit.intercept_]), abs=1e-5)


@pytest.mark.parametrize("form", TABLES)
def test_a_table(ranks, form):
    ages = np.where(KNOWN, AGE, AGE[KNOWN].mean())
    coded = np.column_stack([ages, SCORE, CITY[:, None] == np.unique(CITY)])
    assert ranks.weights(ranks.write("table", TABLES[form])) == optimum(coded, BOUGHT)


MATRIX = RANDOM.integers(1, 9, (ROWS, 6)) * (RANDOM.random((ROWS, 6)) < 0.3)


def libsvm(base=1, order=1, gap=" ", end="\n", positives=("1",), lead=""):
    lines = []
    for number, (row, bought) in enumerate(zip(MATRIX, BOUGHT, strict=True)):
        entries = [f"{j + base}:{row[j]}" for j in row.nonzero()[0][::order]]
        label = positives[number % len(positives)] if bought else "-1"
        lines.append(gap.join([label + lead, *entries]) + end)
    return "".join(lines)


TEXTS = {
    "clean": libsvm(),
    "comments and qid": "# made, in a hurry\n" + libsvm(lead=" qid:4", end=" # doc = 1, 2\n"),
    "tabs, CRLF and blank lines": libsvm(gap="\t", end="\r\n\r\n"),
    "unsorted, from 0": libsvm(base=0, order=-1),
    "three spellings": libsvm(positives=("1", "+1", "1.0")),
}


@pytest.mark.parametrize("form", TEXTS)
def test_libsvm_text(ranks, form):
    assert not MATRIX.any(axis=1).all(), "some row should have no features"
    assert ranks.weights(ranks.write("text", TEXTS[form])) == optimum(MATRIX, BOUGHT)


@pytest.mark.parametrize("form", ["clean", "gzip"])
def test_standard_input(ranks, form):
    path = ranks.write("table", TABLES[form])
    assert np.array_equal(ranks.weights("-", stdin=path.read_bytes()), ranks.weights(path))


def test_a_pipe_is_named_in_errors(ranks):
    assert ranks.refusal("train", "-", stdin=b"1 1:1\n0 2:1 2:3\n").startswith(
        "standard input:2: duplicate"
    )


@pytest.mark.parametrize("kind", ["i1", ">u2", "i8", "f2", ">f4", "f8", "bool"])
def test_hdf5_of_any_type_and_rank(shell, kind):
    with h5py.File(shell.folder / "rows.h5", "w") as file:
        images = MATRIX.astype(kind).reshape(ROWS, 2, 3)
        file.create_dataset("set/images", data=images, chunks=(7, 1, 2), compression="gzip")
        file["set/truth"] = BOUGHT.astype(kind)[:, None]
    weights = shell.on(3).weights("rows.h5", "--features", "/set/images", "--label", "/set/truth")
    assert weights == optimum(MATRIX.astype(kind).astype(float), BOUGHT)


@pytest.mark.parametrize("form", ["table", "sparse text"])
def test_time_stamps_fit_as_well_as_their_centred_copy(ranks, form):
    seconds = np.cumsum(RANDOM.integers(1, 5, 400))
    late = (seconds + 60 * RANDOM.normal(size=400) > seconds.mean()).astype(int)

    def objective(origin):
        rows = enumerate(zip(seconds + origin, late, strict=True))
        row = "{t},{y}\n" if form == "table" else "{y} 1:{t} {j}:1\n"
        path = ranks.write(
            "rows", "".join(row.format(t=t, y=y, j=2 + i % 90) for i, (t, y) in rows)
        )
        fit = ranks.json("train", path, "--tol", "1e-9", "-o", "model.h5")
        assert fit["status"] == "converged"
        assert ranks.json("evaluate", "model.h5", path)["objective"] == pytest.approx(
            fit["objective"]
        )
        return fit["objective"]

    assert objective(1_700_000_000) == pytest.approx(objective(-int(seconds.mean())), rel=1e-8)
