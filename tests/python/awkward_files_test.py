"""A text file is read rightly, or refused with its true cause."""

import io
import pickle
import unicodedata
import zipfile

import h5py
import numpy as np
import pytest
from conftest import ROOT

ROWS = 40
RANDOM = np.random.default_rng(3)
A, NOISE = RANDOM.normal(size=(2, ROWS)).round(2)
Y = (A + NOISE).round(2)
CLASS = (Y > 0).astype(int)
TURN = np.arange(ROWS) % 3


def names(shell):
    with h5py.File(shell.folder / "model.h5") as model:
        return [name.decode() for name in model["schema/feature_names"]]


def saved(write):
    write(buffer := io.BytesIO())
    return buffer.getvalue()


def workbook(buffer):
    with zipfile.ZipFile(buffer, "w") as archive:
        archive.writestr("[Content_Types].xml", "<Types/>")


FOREIGN = {
    "JSON Lines": '{"a": 1.5, "b": "x", "y": 0}\n{"a": 2, "b": "z", "y": 1}\n' * 9,
    "JSON,": '[\n  {\n    "a": 1,\n    "y": 0\n  }\n]\n',
    "is JSON": "[1.5, 2, 0]\n[2.5, 1, 1]\n" * 9,
    "Vowpal Wabbit": "1 |size a:0.5 b:2\n-1 |size a:1\n" * 5,
    "Wabbit": "1 2.0 'one|words the cat sat:2\n0 1.0 'two|words a dog:1\n" * 5,
    "Vowpal": "1 | the cat sat\n0 | a dog ran\n" * 5,
    "ARFF": "% rows\n@RELATION r\n@attribute a numeric\n@attribute y {0,1}\n@data\n1,0\n2,1\n",
    "XML": '<?xml version="1.0"?>\n<rows>\n<row a="1,5" y="0"/>\n</rows>\n',
    "HTML": "<table>\n<tr><td>1</td><td>0</td></tr>\n</table>\n",
    "SQL": "INSERT INTO t VALUES (1,2,0);\nINSERT INTO t VALUES (2,1,1);\n",
    "fastText": "__label__good fine , thanks\n__label__bad no , thanks\n",
    "Matrix Market": "%%MatrixMarket matrix coordinate real general\n2 2 2\n1 1 0.5\n2 2 1\n",
    "LIBFFM": "1 0:3:1 1:7:0.5\n0 0:2:1 1:9:1\n",
    "Parquet": b"PAR1\x15\x04\x15\x10\x00\x00" * 9,
    "NumPy array": saved(lambda buffer: np.save(buffer, A)),
    "NumPy archive": saved(lambda buffer: np.savez(buffer, A)),
    "pickle": pickle.dumps(A),
    "Excel": saved(workbook),
}


@pytest.mark.parametrize("name", FOREIGN)
def test_another_format_is_refused_by_its_name(ranks, name):
    assert name in ranks.refusal("train", ranks.write("data", FOREIGN[name]))


@pytest.mark.parametrize(
    ("text", "rows", "features"),
    [
        ("[mm],[kg],y\n1,2,0\n2,1,1\n", 2, 2),
        ("1 | 0.5 | 0\n2 | 0.7 | 1\n", 2, 2),
        ("1|New York|0\n2|San Jose|1\n", 2, 3),
        ("<5,>5,y\n1,2,0\n2,1,1\n", 2, 2),
        ("ORCID,CDF,y\n1,2,0\n2,1,1\n", 2, 2),
        ("site,7,flag,9,flag\n" + "n,4,on,1,off\ns,2,off,8,on\n" * 3, 6, 6),
        ("2019,2020,region\n" + "5,3,north\n4,9,south\n" * 3, 6, 2),
        ("3,1,east\n" + "5,3,north\n4,9,south\n" * 3, 7, 2),
        ("y\tat\tx\n" + "1\t9:30\t0.5\n0\t17:05\t2\n" * 3, 6, 1),
        ("y\tx\tat\n" + "1\t0.5\t9:30\n0\t2\t17:05\n" * 3, 6, 1),
        ("1\t3:0.5\t7:2\n0\t2:1\t4:1\n", 2, 7),
    ],
)
def test_a_table_that_looks_like_something_else(ranks, text, rows, features):
    table = ranks.json("inspect", ranks.write("data", text))
    assert (table["rows"], table["features"]) == (rows, features)


@pytest.mark.parametrize(
    ("spellings", "warns"), [(["2.1", "2.10"], True), (["07", "7"], True), (["+1", "1.0"], False)]
)
def test_two_spellings_of_a_class(ranks, spellings, warns):
    path = ranks.table("rows.csv", a=A, y=np.array([*spellings, "3"])[TURN])
    said = ranks.fit(path, "--loss", "softmax")[1]
    assert (f"'{spellings[0]}' and '{spellings[1]}' are the same number" in said) == warns


def test_a_trailing_minus(ranks):
    expected = ranks.weights(ranks.table("plain.csv", a=A, y=Y))
    path = ranks.table("rows.csv", a=[f"{abs(a)}{'-' * bool(a < 0)}" for a in A], y=Y)
    assert ranks.weights(path) == pytest.approx(expected)


def test_free_text_is_not_taken_for_the_label(ranks):
    path = ranks.table(
        "rows.csv",
        a=A,
        mood=np.array(["up", "down"])[CLASS],
        note=[f"day {i} went by" for i in range(ROWS)],
    )
    assert "--label, which is likely column 2 ('mood')" in ranks.refusal("train", path)
    assert ranks.fit(path, "--label", "mood")[0]["features"] == 1


def test_codes_draw_a_notice(ranks):
    said = ranks.fit(ranks.table("rows.csv", area=np.array(["0131", "0207", "1604"])[TURN], y=Y))[1]
    assert "('area') seems to hold codes" in said and "--categorical" in said


def test_a_mean_counts_a_row_as_often_as_its_weight(ranks):
    a = np.where(np.arange(ROWS) % 7 == 0, "", np.where(TURN == 0, 500, A).astype(str))
    expected = ranks.weights(
        ranks.table("copies.csv", a=np.repeat(a, TURN), y=np.repeat(Y, TURN)), "--l2", 0.01
    )
    path = ranks.table("rows.csv", a=a, w=TURN, y=Y)
    assert ranks.weights(path, "--weight", "w", "--l2", 0.01) == pytest.approx(expected)


@pytest.mark.parametrize(
    "first", ["a,b,out\n", "a,b,out\n" + "1,2,\n3,5,\n" * 20000], ids=["a header", "no labels"]
)
def test_parts_give_what_the_joined_file_gives(ranks, first):
    (ranks.folder / "parts").mkdir()
    ranks.write("parts/0.csv", first)
    rest = ranks.table("parts/1.csv", a=A, b=NOISE**2, out=Y)
    ranks.write("parts/2.csv", "a,b,out\n")
    expected = ranks.weights(rest)
    assert ranks.weights("parts") == pytest.approx(expected)
    joined = ranks.write("joined.csv", first + rest.read_text().partition("\n")[2])
    assert ranks.weights(joined) == pytest.approx(expected)


def test_a_part_of_one_row_is_kept(ranks):
    (ranks.folder / "parts").mkdir()
    ranks.write("parts/0.csv", "1,2,0\n2,1,1\n")
    ranks.write("parts/1.csv", "1,2,0\n")
    assert ranks.json("inspect", "parts")["rows"] == 3


def test_a_category_spelled_like_a_missing_value(ranks):
    pain = np.array(["None", "Mild", ""])[TURN]
    path = ranks.table("rows.csv", a=A, pain=pain, y=Y + 5 * (pain == "None"))
    assert "read 'None' as a missing category; --not-missing" in ranks.fit(path)[1]
    ranks.fit(path, "--not-missing", "None")
    assert names(ranks) == ["a", "pain=Mild", "pain=None"]
    none, unknown = ranks.predict(ranks.write("new.csv", "a,pain\n0,None\n0,\n"))
    assert none > unknown + 3


def test_a_class_spelled_like_a_missing_value(ranks):
    path = ranks.table("rows.csv", a=A, y=np.array(["NA", "EU", "AS"])[TURN])
    assert "read 'NA' as no label; --not-missing" in ranks.fit(path)[1]
    assert ranks.fit(path, "--not-missing", "NA")[0]["rows"] == ROWS
    assert ranks.json("evaluate", "model.h5", path)["classes"] == ["AS", "EU", "NA"]


def test_only_a_file_that_needs_it_has_format_2(shell):
    path = shell.table("rows.csv", a=A, k=np.array(["None", "b", "c"])[TURN], y=Y)
    for options, version in [([], 1), (["--not-missing", "none"], 2)]:
        shell.unisum("convert", path, "rows.h5", *options)
        shell.fit("rows.h5")
        for name in ("rows.h5", "model.h5"):
            with h5py.File(shell.folder / name) as file:
                assert file.attrs["format_version"] == version


def test_the_files_of_format_2_open(shell):
    """They are never made again."""
    fixtures = ROOT / "tests" / "fixtures" / "v2"
    new = shell.write("new.csv", "pain\nNone\nNA\nCafe\u0301\n")
    shell.fit(fixtures / "kept-words-rows.h5", "--loss", "squared", "--l2", 0)
    for model in (fixtures / "kept-words-model.h5", "model.h5"):
        values = shell.unisum("predict", model, new).stdout.split()
        assert list(map(float, values)) == pytest.approx([1, 4, 9])


def test_row_numbers_that_pandas_has_read_back(ranks):
    order = np.argsort(np.argsort(Y))
    ranks.fit(
        ranks.table(
            "rows.csv", **{"": range(ROWS), "Unnamed: 0.1": order, "Unnamed: 0": order}, a=A, y=Y
        )
    )
    assert names(ranks) == ["a"]


def test_a_table_for_a_model_of_libsvm_text(ranks):
    ranks.fit(
        ranks.write(
            "rows.svm",
            "".join(f"{y} 1:{a} 2:{b}\n" for y, a, b in zip(CLASS, A, NOISE, strict=True)),
        )
    )
    expected = ranks.predict("rows.svm").tolist()
    first = ranks.table("first.csv", kind=CLASS, a=A, b=NOISE)
    assert "--label, which is likely 1" in ranks.refusal("predict", "model.h5", first)
    assert ranks.predict(first, "--label", 1).tolist() == expected
    assert ranks.predict(ranks.table("last.csv", a=A, b=NOISE, kind=CLASS)).tolist() == expected


@pytest.mark.parametrize(
    ("cells", "categories"),
    [
        ([r'"a 9\", red"', r'"\"so\""', r'"c:\\"'], ['"so"', 'a 9", red', "c:\\"]),
        ([r'"c:\"', '"say ""hi"""', "x"], ["c:\\", 'say "hi"', "x"]),
    ],
    ids=["Spark", "RFC 4180"],
)
def test_backslashes_in_quotes(ranks, cells, categories):
    ranks.fit(ranks.table("rows.csv", k=np.array(cells)[TURN], y=Y))
    assert names(ranks) == [f"k={category}" for category in categories]


def test_rows_that_leave_out_their_last_cells(ranks):
    rows = ["1,3,5,u", "0,1,2", "1,4,6,v", "0,2", "1,5,1,u", "0,1,1,v"]
    expected = ranks.weights(
        ranks.write("full.csv", "".join(row + "," * (3 - row.count(",")) + "\n" for row in rows)),
        "--label",
        1,
    )
    path = ranks.write("rows.csv", "\n".join(rows))
    assert "--short-rows" in ranks.refusal("train", path, "--label", 1)
    assert ranks.weights(path, "--label", 1, "--short-rows") == pytest.approx(expected)


@pytest.mark.parametrize("options", [[], ["--hash-bits", 10]], ids=["one-hot", "hashed"])
def test_the_forms_of_an_accent_are_one_category(ranks, options):
    composed, split = "Zoë B", unicodedata.normalize("NFD", "Zoë\u00a0B")
    expected = ranks.weights(
        ranks.table("one.csv", k=np.array([composed, composed, "Al"])[TURN], y=Y), *options
    )
    assert ranks.weights(
        ranks.table("two.csv", k=np.array([composed, split, "Al"])[TURN], y=Y), *options
    ) == pytest.approx(expected)
    first, second = ranks.predict(ranks.table("new.csv", k=[composed, split]), "--header", "yes")
    assert first == second


def test_categories_that_nearly_agree(ranks):
    path = ranks.table("rows.csv", sex=np.array(["male", "Male", "male."])[TURN], old=A > 0, y=Y)
    assert "'Male', 'male' and 'male.' in column 1" in ranks.fit(path)[1]
    done = ranks.unisum(
        "predict", "model.h5", ranks.write("new.csv", "sex,old\nmale,True\nmale,TRUE\n")
    )
    assert len(set(done.stdout.split())) == 1 and "the first is 'TRUE'" in done.stderr


def test_the_last_letter_of_a_code_page_with_accents(ranks):
    path = ranks.write("rows.csv", "a,y\n1,ba\n2,bo\n3,ba\n4,bo".encode("cp1258"))
    ranks.fit(path, "--encoding", "windows-1258")
    assert ranks.json("evaluate", "model.h5", path)["classes"] == ["ba", "bo"]


def test_zstd_with_a_long_window(ranks):
    text = b"a,y\n1,0\n2,1\n3,1\n"
    # A frame that declares a window of 2^28 bytes, with one raw block.
    frame = b"\x28\xb5\x2f\xfd\x00" + bytes([18 << 3]) + (len(text) << 3 | 1).to_bytes(3, "little")
    assert ranks.json("inspect", ranks.write("rows.csv.zst", frame + text))["rows"] == 3


def test_the_accounting_format(ranks):
    amounts = np.where(TURN == 0, 0, 1000 * A)
    cells = [
        '" $-   "' if a == 0 else f'" ${a:,.2f} "' if a > 0 else f'" $({-a:,.2f})"' for a in amounts
    ]
    expected = ranks.weights(ranks.table("plain.csv", a=amounts, y=Y))
    assert ranks.weights(ranks.table("rows.csv", a=cells, y=Y)) == pytest.approx(expected)


@pytest.mark.parametrize("form", ["USD {:.2f}", "R$ {:.2f}", "{:.2f}+", "{:.2f}D+03", "{:.2f} kg"])
def test_numbers_with_marks_around_them(shell, form):
    cells = [form.format(abs(a)) for a in A]
    assert "('a') seems to hold numbers" in shell.fit(shell.table("rows.csv", a=cells, b=A, y=Y))[1]


def test_a_column_of_numbers_that_is_mostly_unknown(ranks):
    a = np.where(np.arange(3 * ROWS) < ROWS, np.tile(A, 3).astype(str), "unknown")
    assert (
        "name the words with --missing"
        in ranks.fit(ranks.table("rows.csv", a=a, y=np.tile(Y, 3)))[1]
    )


def test_the_headers_of_pandas_and_numpy(ranks):
    path = ranks.table("rows.csv", **{"0": A, "1": np.array(["u", "v", "w"])[TURN], "2": Y})
    assert ranks.json("inspect", path)["rows"] == ROWS
    np.savetxt(ranks.folder / "rows.txt", np.column_stack([Y, A, NOISE]), header="y a b")
    ranks.fit("rows.txt")
    assert names(ranks) == ["a", "b"]


def test_a_column_that_the_first_part_lacks(ranks):
    (ranks.folder / "parts").mkdir()
    ranks.table("parts/0.csv", a=A, y=Y)
    ranks.table("parts/1.csv", a=A, b=NOISE, y=Y)
    said = ranks.fit("parts")[1].splitlines()
    assert any(
        "warning" in line and "('b'), which the first part did not have" in line for line in said
    )
