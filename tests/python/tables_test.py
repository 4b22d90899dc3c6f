"""What becomes of a table's columns, and how a model reads new ones."""

from pathlib import Path

import h5py
import numpy as np
import pytest
from sklearn.linear_model import Ridge

SHOP = "id,joined,size,colour,remark,target\n" + "".join(
    f"c{i:04}x,2024-01-{1 + i % 28:02},{'' if i == 5 else i % 9},{['red', 'blue'][i % 2]},"
    f"called about order number {i},{['cat', 'dog', 'eel'][i % 9 // 3]}\n"
    for i in range(45)
)
FIXTURES = Path(__file__).resolve().parents[1] / "fixtures" / "v1"


@pytest.fixture
def trained(ranks):
    return ranks.unisum("train", ranks.write("shop.csv", SHOP), "-o", "model.h5").stderr


def test_the_run_says_what_it_chose(trained):
    for words in (
        "the label is column 6 ('target')",
        "dates in column 2",
        "id-like values in column 1",
        "free text in column 5",
        "softmax loss on 3 classes",
        "mean in training: 1 in 'size'",
    ):
        assert words in trained


def test_inspect_gives_types_gaps_and_largest_weights(ranks, trained):
    table, model = ranks.json("inspect", "shop.csv"), ranks.json("inspect", "model.h5")
    assert table["column_types"] == [
        "identifier",
        "date",
        "number",
        "category",
        "free text",
        "class",
    ]
    assert table["column_missing"] == model["column_missing"] == [0, 0, 1, 0, 0, 0]
    assert model["largest_features"][:2] == ["size", "size"]
    assert set(model["largest_classes"][:2]) == {"cat", "eel"}
    assert "colour=red" in ranks.unisum("inspect", "model.h5").stdout


def test_predict_goes_by_name_and_counts_what_is_new(ranks, trained):
    new = ranks.write("new.csv", "extra; COLOUR ;Size\n1;red;0\n2;green;8\n3;blue;NA\n")
    done = ranks.unisum("predict", "model.h5", new)
    assert done.stdout.split() == ["cat", "eel", "dog"]
    assert "'green'" in done.stderr and "'extra'" in done.stderr
    assert "'size'" in ranks.refusal(
        "predict", "model.h5", ranks.write("new.csv", "colour,a\nred,1\n")
    )


def test_an_unseen_label_is_named(ranks, trained):
    new = ranks.write("new.csv", "size,colour,target\n0,red,cat\n8,red,fox\n")
    assert "1 of 2 rows (fox)" in ranks.unisum("evaluate", "model.h5", new).stderr


def test_a_converted_table_trains_the_same_model(ranks, trained):
    ranks.unisum("convert", "shop.csv", "shop.h5")
    assert ranks.weights("shop.h5") == pytest.approx(ranks.weights("shop.csv"), abs=1e-9)
    ranks.weights("shop.h5")
    assert ranks.unisum("predict", "model.h5", "shop.csv").stdout.split()[:4] == ["cat"] * 3 + [
        "dog"
    ]


def test_hashing_is_the_same_on_any_rank_count(shell):
    words = shell.write("shop.csv", SHOP), "--hash-bits", 6, "--categorical", "id"
    alone = shell.weights(*words)
    assert alone.shape == (3, 1 + 64 + 1)
    assert shell.on(3).weights(*words) == pytest.approx(alone, abs=1e-5)


def test_a_stray_word_is_reported_until_it_is_named(ranks):
    rows = [f"{'lost' if i == 30 else i % 11},{i % 2}\n" for i in range(40)]
    path = ranks.write("rows.csv", "x,y\n" + "".join(rows))
    message = ranks.refusal("train", path)
    assert "rows.csv:32: 'lost' in column 1 ('x')" in message and "--missing" in message
    assert ranks.json("train", path, "--missing", "lost")["features"] == 1
    assert ranks.json("train", path, "--categorical", "x")["features"] == 12


@pytest.mark.parametrize(
    ("text", "options", "cause"),
    [
        ('x,y\n"1,234",0\n"2,500",1\n', [], "--decimal"),
        ("x,y\n1,0\n2,1\n3,1,7\n4,0\n", [], ":4: the row has 3 cells"),
        ('x,y\n1,a\n2,"b\n3,a\n', [], "quote"),
        ('t,x,y\nok,1,0\n"Great,2,1\nfine,3,0\na 6" pot,4,1\nok,5,1\n', [], ":3: a quote"),
        ("400.5,401.5,conc\n" + "1.5,2.5,3\n2.5,1.5,4\n" * 9, [], "--header yes"),
        ("x,y\n1,a\n2,b\n", ["--label", "z"], "'x', 'y'"),
        ("x,y\n1,a\n2,b\n", ["--loss", "squared"], "needs numbers"),
        ("x,y\na,0\nb,1\n", ["--hash-bits", "31"], "--hash-bits"),
        ("1 1:1\n0 2:1\n", ["--ignore", "1"], "LIBSVM"),
    ],
)
def test_a_refusal_names_its_cause(ranks, text, options, cause):
    assert cause in ranks.refusal("train", ranks.write("rows", text), *options)


def test_categories_that_differ_by_case_draw_a_warning(shell):
    path = shell.write("rows.csv", "colour,y\n" + "red,0\nblue,1\n" * 5 + "Red,0\n")
    assert "'Red' and 'red' in column 1" in shell.unisum("train", path, "--quiet").stderr


def test_a_code_page_can_be_named(shell):
    path = shell.write("rows.csv", "рост,класс\n1,да\n2,нет\n".encode("cp1251"))
    assert shell.json("inspect", path, "--encoding", "windows-1251")["classes"] == ["да", "нет"]


@pytest.mark.parametrize("density", [1, 0.05])
def test_standardize_penalises_standard_scores(ranks, density):
    random = np.random.default_rng(2)
    x = (
        random.normal(3, 1, (300, 40))
        * (random.random((300, 40)) < density)
        * np.logspace(-3, 3, 40)
    )
    y = (x / x.std(axis=0)).sum(axis=1) + random.normal(size=300)
    with h5py.File(ranks.folder / "rows.h5", "w") as file:
        file["X"], file["y"] = x, y
    options = "rows.h5", "--standardize", "--l2", 0.1
    ridge = Ridge(alpha=30).fit(x / x.std(axis=0), y)
    scaled = ranks.weights(*options)[0] * np.append(x.std(axis=0), 1)
    assert scaled == pytest.approx(np.append(ridge.coef_, ridge.intercept_), abs=1e-4)
    again = ranks.json("train", *options, "--init", "model.h5", "--iterations", 0)
    assert ranks.json("evaluate", "model.h5", "rows.h5")["objective"] == pytest.approx(
        again["objective"]
    )


# These files are never made again: every release must open them as they are.
@pytest.mark.parametrize("name", ["table-model.h5", "table-hashed-model.h5"])
def test_format_version_1_opens(shell, name):
    truth = [line.rpartition(",")[2] for line in SHOP.splitlines()[1:]]
    assert (
        shell.unisum("predict", FIXTURES / name, shell.write("shop.csv", SHOP)).stdout.split()
        == truth
    )
    assert shell.weights(FIXTURES / "table-rows.h5") == pytest.approx(shell.weights("shop.csv"))


def test_a_model_may_be_named_after_the_label_column(shell):
    rows = "".join(f"{i % 2},{i % 7}\n" for i in range(20))
    shell.unisum(
        "train", shell.write("rows.csv", "churn,x\n" + rows), "--label", "churn", "-o", "churn"
    )
    assert len(shell.unisum("predict", "churn", "rows.csv", "--quiet").stdout.split()) == 20
