"""--text, --bins and --cross give the features that scikit-learn and pandas give."""

import csv
import io

import h5py
import numpy as np
import pandas as pd
import pytest
from conftest import ROOT, customers
from scipy import sparse
from sklearn.feature_extraction.text import TfidfVectorizer
from sklearn.linear_model import LogisticRegression

TABLE = customers()


def features(shell, *words):
    """As a frame with their names."""
    shell.unisum("convert", *words, "rows.h5", "--precision", "double")
    shell.on(1).fit("rows.h5")
    names = pd.read_csv(
        io.StringIO(shell.on(1).unisum("export", "model.h5", "--format", "csv").stdout)
    )
    with h5py.File(shell.folder / "rows.h5") as file:
        X = file["X"]
        if isinstance(X, h5py.Group):
            X = sparse.csr_array((X["data"], X["indices"], X["indptr"]), X.attrs["shape"]).toarray()
        return pd.DataFrame(X[:].astype(float), columns=names.iloc[:-1, 0].tolist())


def reviews(rows, seed=0):
    random = np.random.default_rng(seed)
    words = np.array([f"w{i}" for i in range(3000)] + ["Été", "don't", "I", "x_1", "naïve!"])
    places = (len(words) ** random.random((rows, 40))).astype(int)
    return [" ".join(words[-row[: 5 + i % 30]]) for i, row in enumerate(places)]


def fit_tf_idf(texts):
    counted = TfidfVectorizer(ngram_range=(1, 2)).fit(texts)
    frequencies = (counted.transform(texts) > 0).sum(axis=0).A1
    pairs = zip(counted.get_feature_names_out(), frequencies, strict=True)
    terms = [term for term, count in pairs if count > 1 or " " not in term]
    return TfidfVectorizer(ngram_range=(1, 2), vocabulary=terms).fit(texts)


def test_text_is_scikit_learns_tf_idf(ranks):
    texts, new = reviews(300), reviews(50, seed=1)
    pd.DataFrame({"t": texts, "y": np.arange(300) % 2}).to_csv(ranks.folder / "t.csv", index=False)
    tf_idf = fit_tf_idf(texts)
    names = ["t=" + term for term in tf_idf.get_feature_names_out()]
    ours = features(ranks, "t.csv", "--text", "t")
    assert sorted(ours) == sorted(names)
    np.testing.assert_allclose(ours[names], tf_idf.transform(texts).toarray(), atol=1e-15)

    pd.DataFrame({"t": new}).to_csv(ranks.folder / "new.csv", index=False)
    with h5py.File(ranks.folder / "model.h5") as model:
        weights = pd.Series(model["weights"][0], ours.columns)[names]
        expected = tf_idf.transform(new) @ weights.to_numpy() + model["intercept"][0]
    np.testing.assert_allclose(ranks.predict("new.csv", "--scores"), expected, atol=1e-12)


def test_many_blocks_give_the_same_bits_on_any_ranks_and_threads(shell):
    rows = 150_000  # Enough for several chunks, and for pairs to be counted more than once.
    table = pd.DataFrame({"t": reviews(rows), "x": np.arange(rows) % 997, "y": np.arange(rows) % 2})
    table.to_csv(shell.folder / "t.csv", index=False)
    table.to_parquet(shell.folder / "t.parquet", row_group_size=40_000)
    results = []
    for name, ranks, threads in [
        ("t.csv", 1, 1),
        ("t.csv", 3, 2),
        ("t.parquet", 2, 1),
        ("t.parquet", 1, 3),
    ]:
        words = "--text", "t", "--bins", "x:7", "--threads", threads, "--precision", "double"
        shell.on(ranks).unisum("convert", name, "t.h5", *words)
        with h5py.File(shell.folder / "t.h5") as file:
            results.append([file["X"][part][:].tobytes() for part in ("data", "indices", "indptr")])
    assert all(result == results[0] for result in results)


def test_inspect_names_the_strongest_words(shell):
    TABLE.to_csv(shell.folder / "t.csv", index=False)
    assert "free text in column 8 ('remark'); --text" in shell.fit("t.csv")[1]
    shell.fit("t.csv", "--text", "remark", "--l2", 0.01)
    assert shell.json("inspect", "model.h5")["largest_features"][0] in ("spend", "remark=good")
    assert "remark=good" in shell.unisum("inspect", "model.h5").stdout


def test_text_that_looks_like_a_note_is_a_row(shell):
    texts = ["fine day", "# a tag", "Total", "Source: our own records", "fine day"]
    shell.write(
        "t.csv", "t,x,z,y\n" + "".join(f"{text},{i},2,{i % 2}\n" for i, text in enumerate(texts))
    )
    assert shell.fit("t.csv", "--text", "t")[0]["rows"] == 5
    shell.write("new.csv", "t,x,z\nfine,1,2\n" + "".join(f"{text},,\n" for text in texts))
    assert len(shell.predict("new.csv")) == 6


def saved(encoding="utf-8", **dialect):
    text = io.StringIO()
    table = TABLE.fillna({"remark": ""}).replace({"remark": {"价格": "prix\nbas"}}, regex=True)
    csv.writer(text, **dialect).writerows(
        [list(table), *table.astype(object).fillna("").to_numpy()]
    )
    return text.getvalue().encode(encoding)


@pytest.mark.parametrize(
    "way",
    [
        {"delimiter": ";", "encoding": "cp1252"},
        {"delimiter": "\t", "encoding": "utf-16"},
        {"delimiter": "|", "lineterminator": "\r", "quoting": csv.QUOTE_ALL},
        {
            "encoding": "utf-8-sig",
            "doublequote": False,
            "escapechar": "\\",
            "quoting": csv.QUOTE_ALL,
        },
    ],
    ids=str,
)
def test_a_table_saved_again_gives_the_same_through_text_and_keep(shell, way):
    results = []
    for content in (saved(lineterminator="\n"), saved(**way)):
        shell.write("t.csv", content)
        shell.fit("t.csv", "--text", "remark")
        words = "predict", "model.h5", "t.csv", "--keep", "remark,city,id", "--probabilities"
        results.append(list(csv.reader(io.StringIO(shell.unisum(*words).stdout))))
    assert results[0] == results[1] and len(results[0]) == len(TABLE) + 1


def test_bins_are_quantiles(ranks):
    x = np.random.default_rng(0).exponential(size=200).round(1)
    weights = np.arange(200) % 3
    ranks.table("t.csv", x=x, w=weights, y=np.arange(200) % 2)
    ours = features(ranks, "t.csv", "--bins", "x:5", "--weight", "w")
    edges = np.quantile(np.repeat(x, weights), [0.2, 0.4, 0.6, 0.8], method="inverted_cdf")
    np.testing.assert_array_equal(ours, np.eye(5)[np.searchsorted(edges, x)])
    assert ours.columns[[0, 1, 4]].tolist() == [
        f"x=..{edges[0]:g}",
        f"x={edges[0]:g}..{edges[1]:g}",
        f"x={edges[3]:g}..",
    ]


def test_no_bin_is_empty(shell):
    shell.table("t.csv", x=[0, 0, 0, 0, 0, "", 1, 1], y=[0, 1] * 4)
    assert features(shell, "t.csv", "--bins", "x:100").sum().to_dict() == {"x=..0": 5, "x=0..": 2}


@pytest.mark.parametrize("more", [[], ["--drop-first"]])
def test_a_cross_is_the_product_of_its_columns_features(ranks, more):
    TABLE.to_csv(ranks.folder / "t.csv", index=False)
    crosses = "city:plan,spend:plan,age:city,spend:visits"
    ours = features(ranks, "t.csv", "--bins", "age:3", "--cross", crosses, *more)
    products = [name for name in ours if ":" in name]
    cities, plans, ages = (count - len(more) for count in (4, 2, 3))
    assert len(products) == cities * plans + plans + ages * cities + 1
    for name in products:
        first, second = name.split(":")
        np.testing.assert_array_equal(ours[name], ours[first] * ours[second])
    np.testing.assert_allclose(
        ranks.predict("t.csv", "--scores"), ranks.predict("rows.h5", "--scores")
    )


def test_a_hashed_cross_learns_what_its_columns_cannot(shell):
    a, b = np.random.default_rng(0).integers(2, size=(2, 200))
    shell.table("t.csv", a=np.array(["p", "q"])[a], b=np.array(["p", "q"])[b], y=a ^ b)
    summary, _ = shell.fit("t.csv", "--cross", "a:b", "--hash-bits", 12, "--test", "t.csv")
    assert summary["test"]["accuracy"] == 1


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["--text", "nothing"], "--text 'nothing' is no column"),
        (["--text", "visits"], "column 5 ('visits'), which has no words"),
        (["--text", "city", "--ignore", "city"], "which has another use"),
        (["--bins", "age"], "is not of the form COLUMN:N"),
        (["--bins", "age:1"], "is not a count from 2 to 10000"),
        (
            ["--bins", "city:3"],
            "--bins takes numbers, but the role of column 6 ('city') is 'category'",
        ),
        (["--cross", "age:bought"], "the role of column 9 ('bought') is 'class'"),
        (["--cross", "id:age"], "--categorical makes it categories"),
        (["--cross", "age:city,city:age"], "are crossed twice"),
    ],
)
def test_refusals(ranks, words, cause):
    TABLE.to_csv(ranks.folder / "t.csv", index=False)
    assert cause in ranks.refusal("train", "t.csv", *words)


def test_limits(ranks):
    ranks.write("t.csv", "t,y\n" + "aa bb,0\n" * 20 + "ab " * (6 << 20) + ",1\n")
    assert "t.csv:22: " in (message := ranks.refusal("train", "t.csv", "--text", "t"))
    assert "longer than 16 MiB" in message
    ranks.table("t.csv", x=[1, 1e200, 2], y=[0, 1, 1])
    assert "t.csv:3: the product 'x:x' is too large" in ranks.refusal(
        "train", "t.csv", "--cross", "x:x"
    )


def test_rows_converted_with_other_words_are_refused(shell):
    TABLE.to_csv(shell.folder / "t.csv", index=False)
    TABLE[::2].to_csv(shell.folder / "half.csv", index=False)
    shell.fit("t.csv", "--text", "remark")
    shell.unisum("convert", "half.csv", "half.h5", "--text", "remark")
    assert "converted with other words" in shell.refusal("predict", "model.h5", "half.h5")
    (shell.folder / "parts").mkdir()
    for number, name in enumerate(["t.csv", "half.csv"]):
        shell.unisum("convert", name, f"parts/{number}", "--bins", "spend:4")
    assert "converted with other" in shell.refusal("train", "parts")


def test_a_run_with_words_resumes_on_other_ranks(shell):
    TABLE.to_csv(shell.folder / "t.csv", index=False)
    words = (
        "t.csv",
        "--text",
        "remark",
        "--cross",
        "city:plan",
        "--checkpoint",
        "run.h5",
        "--resume",
    )
    shell.fit(*words, "--iterations", 1)
    resumed, _ = shell.on(3).fit(*words, "--tol", 1e-10)
    assert resumed["resumed_at"] == 1
    assert resumed["objective"] == pytest.approx(
        shell.fit(*words[:5], "--tol", 1e-10)[0]["objective"]
    )


def test_the_stored_model_with_derived_features_opens(shell):
    """It is never made again. The scores are those that its release gave."""
    stored = ROOT / "tests/fixtures/v2"
    done = shell.unisum(
        "predict", stored / "derived-model.h5", stored / "derived-rows.parquet", "--scores"
    )
    np.testing.assert_allclose(
        np.array(done.stdout.split()[:3], float),
        [0.47261983652673045, 2.349246276056528, 2.489458743745999],
        rtol=1e-12,
    )


def test_film_reviews_are_classed_as_well_as_by_scikit_learn(shell, data):
    table = pd.read_csv(data / "imdb-reviews.csv.xz").iloc[::3]
    train, test = table.iloc[::2], table.iloc[1::2]
    train.to_csv(shell.folder / "train.csv", index=False)
    test.to_csv(shell.folder / "test.csv", index=False)
    tf_idf = TfidfVectorizer(ngram_range=(1, 2))
    theirs = LogisticRegression().fit(tf_idf.fit_transform(train.review), train.sentiment)
    summary, _ = shell.fit("train.csv", "--text", "review", "--test", "test.csv")
    assert (
        summary["test"]["accuracy"]
        > theirs.score(tf_idf.transform(test.review), test.sentiment) - 0.005
    )


@pytest.mark.parametrize(
    "first", ["# good film", '"' + "good film\n" * 40_000 + '"', "good"], ids=len
)
def test_every_line_of_a_lone_text_column_is_a_row(ranks, first):
    texts = [first, *["good film", "bad"] * 30, "awful; bad", "so | so", "well, good"]
    ranks.write(
        "t.csv", "t,y\n" + "".join(f"{text},{i % 2}\n" for i, text in enumerate(texts[:-1]))
    )
    assert ranks.fit("t.csv", "--text", "t")[0]["rows"] == len(texts) - 1
    ranks.write("new.csv", "\n".join(["t", *texts, ""]))
    assert len(ranks.predict("new.csv")) == len(texts)
