"""No row of a table is passed over or misread without a word."""

import pytest
from conftest import PROGRAM

PAIRS = "".join(f"{i % 7},{i % 5},{i % 2}\n" for i in range(20))
COLOURS = "colour,x,y\n" + "".join(
    f"{['red', 'blue', 'Average'][i % 3]},{i % 7},{i % 3 + i % 7}\n" for i in range(30)
)


def predictions(shell, training, new, *options):
    shell.unisum(
        "train", shell.write("old.csv", training), "--loss", "squared", "-o", "m.h5", *options
    )
    done = shell.unisum("predict", "m.h5", shell.write("new.csv", new), "--quiet")
    return list(map(float, done.stdout.split())), done.stderr


@pytest.mark.parametrize(
    ("new", "words"),
    [
        ("colour,x\nred,1\n# well, so\nblue,2\n", "start with '#': 1, the first on line 3"),
        ("colour,x\n-,-\nred,1\nblue,2\n", "left out line 2"),
    ],
)
def test_predict_warns_of_a_row_that_gets_no_line(ranks, new, words):
    values, warnings = predictions(ranks, COLOURS, new)
    assert len(values) == 2 and words in warnings


@pytest.mark.parametrize("row", [",", '"",""', "# 1 Pizza,3"])
@pytest.mark.parametrize("place", [0, 1, 2])
def test_predict_writes_a_line_for_each_row(ranks, row, place):
    rows = ["red,1", "blue,2"]
    expected = [*rows[:place], "NA," + ("3" if "#" in row else "NA"), *rows[place:]]
    rows.insert(place, row)
    values, _ = predictions(ranks, COLOURS, "\n".join(["colour,x", *rows, "", ""]))
    assert values == predictions(ranks, COLOURS, "\n".join(["colour,x", *expected]))[0]
    assert len(values) == 3


def test_a_known_category_starts_a_row(shell):
    new = "colour,x,more\nred,1,1\nred,2,1\nblue,,\nAverage,2,1\n"
    values, warnings = predictions(shell, COLOURS, new)
    assert len(values) == 4 and not warnings


@pytest.mark.parametrize("count", [1, 3000])
def test_a_category_named_like_a_total_is_not_dropped(ranks, count):
    rows = "Good,1.25,7.75,0\nGood,2.5,3.125,1\n" * 4500 + "Average,3,4,1\n" * count
    path = ranks.write("rows.csv", "quality,a,b,y\n" + rows + "Poor,1,2,0\n" * (count == 1))
    assert "rows.csv:9002: this looks like a line of totals" in ranks.refusal("inspect", path)
    assert ranks.json("inspect", path, "--categorical", 1)["rows"] == 9000 + max(count, 2)


@pytest.mark.parametrize(
    ("text", "options", "rows", "features"),
    [
        ("q,x,y\nGood,1,no\nAverage,2,yes\nGood,3,yes\n", [], 3, 3),
        ("q,x,y\nGood,1,no\nPoor,2,yes\nGood,3,yes\nAverage,2,\n", [], 3, 3),
        ("a,b,y\nlost,lost,no\n1,2,yes\n3,5,no\n4,1,yes\n", ["--missing", "lost"], 4, 2),
        ("age,spend,1,2,out\n" + PAIRS.replace("\n", ",3,1\n"), [], 20, 4),
        (",0,1,2\n" + "".join(f"{i},{row}\n" for i, row in enumerate(PAIRS.split())), [], 20, 2),
        ("band,y\n" + "500-1000,0\n200-1000,1\n" * 3, [], 6, 2),
    ],
    ids=["category", "total", "missing", "numbers as names", "pandas", "ranges"],
)
def test_the_size_of_a_table(shell, text, options, rows, features):
    table = shell.json("inspect", shell.write("rows.csv", text), *options)
    assert (table["rows"], table["features"]) == (rows, features)


@pytest.mark.parametrize(
    ("training", "new"),
    [
        ("a;b;y\n2.107;0,5;2107\n1.300;0,5;1300\n800;0,5;800\n", "a;b\n2.500;1\n"),
        ('a,b,y\n"2,107",0.5,2107\n"1,300",0.5,1300\n800,0.5,800\n', 'a,b\n"2,500",1\n'),
    ],
)
def test_new_rows_have_the_decimal_mark_of_training(ranks, training, new):
    assert predictions(ranks, training, new)[0] == pytest.approx([2500], abs=1)


def test_points_that_may_set_off_thousands_draw_a_warning(shell):
    path = shell.write("rows.csv", "a;b;y\n2.500;1;0\n300;2;1\n1.200;3;1\n")
    assert "the point in '2.500'" in shell.unisum("train", path, "--quiet").stderr


def test_a_code_may_end_in_point_zero(shell):
    training = "zip,y\n" + "100,1\n101,5\n" * 9
    new = "zip\n100\n101\n100.0\n101.0\n"
    values, _ = predictions(shell, training, new, "--categorical", "zip", "--hash-bits", 8)
    assert values[:2] == values[2:] and values[0] < values[1]


def test_two_ways_to_match_columns_draw_a_warning(shell):
    training = "id,a,y\n" + PAIRS
    assert "took them for 'id', 'a'" in predictions(shell, training, "3,1\n", "--ignore", 1)[1]


def test_repeated_names_stay_apart(shell):
    table = "a,a,a (2),y\n" + PAIRS.replace("\n", ",1\n")
    assert len(predictions(shell, table, table)[0]) == 20


def test_files_behind_standard_streams_are_kept(shell):
    path, log = shell.write("rows.csv", PAIRS), shell.write("log", "earlier\n")
    shell.run("sh", "-c", '"$0" train - -o rows.csv <rows.csv', PROGRAM, code=2)
    assert path.read_text() == PAIRS
    shell.unisum("train", path, "-o", "m.h5")
    for output in ("-", "/dev/stdout"):
        shell.run("sh", "-c", '"$0" predict m.h5 rows.csv -o $1 >>log', PROGRAM, output)
    assert len(log.read_text().splitlines()) == 41
