"""A data frame is read as a file is."""

import pickle

import duckdb
import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from conftest import customers
from sklearn.model_selection import cross_val_score

import unisum

TABLE = customers()
X, Y = TABLE.drop(columns=["id", "joined", "bought"]), TABLE.bought
DERIVED = {"text": ["remark"], "bins": {"age": 4}, "cross": [("city", "spend")], "tol": 1e-12}
WORDS = "--text", "remark", "--bins", "age:4", "--cross", "city:spend"
KINDS = {
    "pandas": lambda frame: frame,
    "categories and an index": lambda frame: frame.astype({"city": "category"}).set_axis(TABLE.id),
    "nullable types": lambda frame: frame.convert_dtypes(),
    "objects": lambda frame: frame.astype(object),
    "Polars": lambda frame: pl.from_pandas(frame).cast({"plan": pl.Categorical}),
    "Arrow in pieces": lambda frame: pa.concat_tables([pa.table(frame)[:13], pa.table(frame)[13:]]),
    "a stream": lambda frame: pa.table(frame).to_reader(50),
    "DuckDB": lambda frame: duckdb.from_df(frame),
}


def point(model):
    return np.column_stack([model.coef_, model.intercept_])


@pytest.fixture
def expected(shell):
    TABLE.to_csv(shell.folder / "rows.csv", index=False)
    return shell.weights("rows.csv", *WORDS)


@pytest.mark.parametrize("kind", KINDS)
def test_a_frame_gives_the_model_of_the_file(shell, expected, kind):
    model = unisum.Classifier(**DERIVED).fit(KINDS[kind](X), Y)
    np.testing.assert_allclose(point(model), expected, rtol=0, atol=1e-9)
    scores = shell.predict("rows.csv", "--scores")
    for one in (
        model,
        pickle.loads(pickle.dumps(model)),
        type(model).load(shell.folder / "model.h5"),
    ):
        np.testing.assert_allclose(
            one.decision_function(KINDS[kind](X.iloc[:, ::-1])), scores, atol=1e-8
        )
    model.save(shell.folder / "model.h5")
    assert shell.json("evaluate", "model.h5", "rows.csv")["accuracy"] == pytest.approx(
        model.score(X, Y)
    )


def test_ranks_bring_their_own_frames(shell, expected):
    TABLE.to_pickle(shell.folder / "rows.pickle")
    script = f"""
        import numpy as np, pandas as pd, unisum
        from mpi4py import MPI
        comm = MPI.COMM_WORLD
        own = pd.read_pickle("rows.pickle")[[slice(0), slice(100), slice(100, None)][comm.rank]]
        X = own.drop(columns=["id", "joined", "bought"])
        model = unisum.Classifier(**{DERIVED}).fit(X, own.bought, comm=comm)
        np.save(f"point-{{comm.rank}}", np.column_stack([model.coef_, model.intercept_]))
        try:
            model.fit(X.drop(columns=["plan"] * (comm.rank == 2)), own.bought, comm=comm)
        except ValueError as error:
            print(error)
    """
    assert shell.on(3).python(script).stdout.count("names differ between ranks") == 3
    for rank in range(3):
        np.testing.assert_allclose(np.load(shell.folder / f"point-{rank}.npy"), expected, atol=1e-9)


def test_pandas_needs_no_pyarrow(shell, expected):
    TABLE.drop(columns=["id", "joined"]).to_csv(shell.folder / "plain.csv", index=False)
    script = f"""
        import sys
        sys.modules["pyarrow"] = None
        import numpy as np, pandas as pd, unisum
        X = pd.read_csv("plain.csv")
        model = unisum.Classifier(**{DERIVED}).fit(X, X.pop("bought"))
        np.save("point", np.column_stack([model.coef_, model.intercept_]))
    """
    shell.python(script)
    np.testing.assert_allclose(np.load(shell.folder / "point.npy"), expected, atol=1e-9)


def test_names_and_notices():
    frame = pd.DataFrame({"a,b": [1, "x", "y", None] * 6, "k": pd.Categorical([1, 2] * 12)})
    frame["id"] = [f"n{i}" for i in range(24)]
    with pytest.warns(UserWarning, match="left out the id-like values in column 3"):
        model = unisum.Regressor(cross=[(0, "k")], drop_first=True).fit(frame, np.arange(24))
    assert model.feature_names_.tolist() == ["a,b=x", "a,b=y", "k=2", "a,b=x:k=2", "a,b=y:k=2"]
    assert model.feature_names_in_.tolist() == list(frame) and len(model.coef_) == 5
    assert any("one-hot" in notice for notice in model.notices_)
    with pytest.warns(UserWarning, match="the first is '3', in row 2"):
        model.predict(frame.assign(k=[1, 3] * 12))


def test_attributes_take_their_series_names(shell):
    rows = TABLE.assign(years=np.linspace(0.5, 2, len(TABLE)))
    rows.to_csv(shell.folder / "rows.csv", index=False)
    model = unisum.Regressor(tol=1e-12)
    model.fit(rows[["age", "city"]], rows.visits, rows.spend.abs(), exposure=rows.years)
    model.save(shell.folder / "model.h5")
    for rates in (model.predict(rows), model.predict(X, exposure=rows.years.to_numpy())):
        np.testing.assert_allclose(rates, shell.predict("rows.csv"))


def test_a_search_slices_the_frame():
    assert cross_val_score(unisum.Classifier(text="remark"), X, Y, cv=3).min() > 0.6


@pytest.mark.parametrize(
    ("fit", "cause"),
    [
        (
            lambda: unisum.Classifier(text="a").fit(np.eye(2), [0, 1]),
            "text needs X as a data frame",
        ),
        (lambda: unisum.Classifier(text="none").fit(X, Y), "--text 'none' is no column"),
        (lambda: unisum.Classifier().fit(X, Y[1:]), "has 240 rows, but 'bought' has 239 values"),
        (lambda: unisum.Regressor().fit(X, X.age), "is not a finite number"),
        (lambda: unisum.Regressor().fit(pa.table({"s": [{"a": 1}]}), [1]), "holds structs"),
        (lambda: unisum.Classifier(**DERIVED).fit(X, Y).predict(X[["age"]]), "no column 'spend'"),
    ],
)
def test_refusals(fit, cause):
    with pytest.raises(ValueError, match=cause):
        fit()


def test_pandas_own_types():
    frame = pd.DataFrame(
        {
            "band": pd.cut(np.arange(6), [-1, 2, 5]),
            "mixed": [1, "a"] * 3,
            "wait": pd.to_timedelta(np.arange(6), "s"),
            "v": [[1.0, 2.0]] * 6,
            "month": pd.period_range("2020-01", periods=6, freq="M"),
        }
    )
    with pytest.warns(UserWarning) as warnings:
        model = unisum.Regressor(categorical="mixed").fit(frame, np.arange(6))
    assert any("left out the dates in column 5" in str(one.message) for one in warnings)
    names = ["band=(-1, 2]", "band=(2, 5]", "mixed=1", "mixed=a", "wait", "v[0]", "v[1]"]
    assert model.feature_names_.tolist() == names
