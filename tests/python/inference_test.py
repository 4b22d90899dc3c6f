"""Generalised linear models and their standard errors, against statsmodels."""

import io

import h5py
import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm
from families import FAMILIES, assert_agrees, coded, column, reference, rows_for

INFERENCE = ["--l2", 0, "--drop-first", "--standard-errors"]
ATTRIBUTES = ["--weight", "weight", "--offset", "offset", "--exposure", "years"]
PLAIN = ["--ignore", "weight,offset,years"]


def save(shell, rows):
    rows.to_csv(shell.folder / "rows.csv", index=False)
    return "rows.csv"


def attributes_of(rows):
    return {"var_weights": rows.weight, "offset": rows.offset + np.log(rows.years)}


@pytest.mark.parametrize("kind", ["classical", "robust"])
@pytest.mark.parametrize("loss", FAMILIES)
def test_every_family_agrees_with_statsmodels(shell, loss, kind):
    rows = rows_for(loss)
    words = save(shell, rows), "--loss", loss, *INFERENCE, kind
    assert_agrees(shell.fit(*words, *PLAIN)[0], reference(loss, coded(rows), rows.y, kind))

    summary, _ = shell.on(3 if kind == "robust" else 1).fit(*words, *ATTRIBUTES)
    fit = reference(loss, coded(rows), rows.y, kind, **attributes_of(rows))
    assert_agrees(summary, fit)
    names, interval = fit.params.index, fit.conf_int()
    assert summary["dispersion"] == pytest.approx(fit.scale, rel=1e-7)
    for part, theirs in {
        "z": fit.tvalues,
        "p": fit.pvalues,
        "low": interval[0],
        "high": interval[1],
    }.items():
        np.testing.assert_allclose(column(summary, part)[names], theirs, rtol=1e-3)


@pytest.mark.parametrize("loss", FAMILIES)
def test_evaluate_gives_the_deviance_and_its_share(ranks, loss):
    rows = rows_for(loss)
    summary, _ = ranks.on(1).fit(
        save(ranks, rows), "--loss", loss, "--l2", 0, "--tol", 1e-11, *ATTRIBUTES
    )
    measures = ranks.json("evaluate", "model.h5", "rows.csv", "--weight", "weight")
    fit = reference(loss, coded(rows), rows.y, **attributes_of(rows))
    null = reference(loss, rows[[]], rows.y, **attributes_of(rows))
    assert measures["objective"] == pytest.approx(summary["objective"], rel=1e-10)
    assert measures["deviance"] == pytest.approx(fit.deviance, rel=1e-8)
    assert measures["deviance_explained"] == pytest.approx(
        1 - fit.deviance / null.deviance, rel=1e-7
    )


def test_the_gini_index_is_that_of_the_lorenz_curve(ranks):
    rows = rows_for("poisson")
    ranks.fit(save(ranks, rows), "--exposure", "years", "--ignore", "income,stamp,weight,offset")
    rates = (ranks.predict("rows.csv") / rows.years).round(10)
    curve = rows.groupby(rates)[["years", "y"]].sum().cumsum()
    x, y = (np.r_[0, curve[name] / rows[name].sum()] for name in ("years", "y"))
    gini = ranks.json("evaluate", "model.h5", "rows.csv")["gini"]
    assert gini == pytest.approx(1 - 2 * np.trapezoid(y, x), rel=1e-9)


def test_the_errors_do_not_depend_on_the_solver_or_its_units(shell):
    rows = rows_for("gamma")
    words = save(shell, rows), "--loss", "gamma", *ATTRIBUTES, *INFERENCE, "classical"
    fit = reference("gamma", coded(rows), rows.y, **attributes_of(rows))
    for options in (["--standardize"], ["--method", "lbfgs"], ["--bounds", "age=-1:1"]):
        summary, _ = shell.fit(*words, *options)
        np.testing.assert_allclose(
            column(summary, "standard_error")[fit.bse.index], fit.bse, rtol=1e-4
        )
    _, said = shell.fit(*words, "--method", "sgd", "--epochs", 1)
    assert "standard errors from the optimum" in said


@pytest.mark.parametrize("kind", ["classical", "robust"])
def test_under_l2_they_are_the_spread_of_the_penalised_estimate(shell, kind):
    rows = rows_for("squared")
    words = "--ignore", "income,stamp,offset,years", "--weight", "weight", "--l2", 0.05
    summary, said = shell.fit(
        save(shell, rows), *words, "--penalty-factors", "age=3", "--standard-errors", kind
    )
    assert "leave that bias out" in said

    X = sm.add_constant(coded(rows, ["age"], drop_first=False)).to_numpy()
    weights = rows.weight.to_numpy()
    ridge = np.diag([0, 3, 1, 1, 1, 1]) * 0.05 * weights.sum()
    smoother = np.linalg.solve(X.T * weights @ X + ridge, X.T * weights)
    squares = (rows.y - X @ smoother @ rows.y).to_numpy() ** 2
    dispersion = weights @ squares / (len(rows) - np.trace(smoother @ X))
    variances = squares if kind == "robust" else dispersion / weights
    np.testing.assert_allclose(
        column(summary, "standard_error"), np.sqrt(smoother**2 @ variances), rtol=1e-6
    )


@pytest.mark.parametrize("l2", [0, 1e-3])
def test_dependent_columns_are_named_and_get_no_errors(ranks, l2):
    rows = rows_for("poisson").assign(months=lambda rows: 12 * rows.age, nothing=0)
    words = "--label", "y", "--loss", "poisson", *PLAIN, "--drop-first", "--l2", l2
    summary, said = ranks.fit(save(ranks, rows), *words, "--standard-errors", "classical")
    errors = column(summary, "standard_error")
    assert list(errors.index[errors.isna()]) == ["age", "months", "nothing"]
    assert "'months' follows from 'age'; 'nothing' is constant" in said
    if l2 == 0:
        others = errors.dropna()
        np.testing.assert_allclose(
            others, reference("poisson", coded(rows), rows.y).bse[others.index], rtol=1e-5
        )


def test_categories_with_no_reference_get_no_errors(shell):
    rows = rows_for("poisson")
    words = "--loss", "poisson", *PLAIN, "--l2", 0, "--standard-errors", "robust"
    summary, said = shell.fit(save(shell, rows), *words)
    errors = column(summary, "standard_error").dropna()
    assert list(errors.index) == ["age", "income", "stamp"] and "--drop-first" in said
    np.testing.assert_allclose(
        errors, reference("poisson", coded(rows), rows.y, "robust").bse[errors.index], rtol=1e-5
    )


def test_a_fit_with_no_rows_to_spare_gets_no_errors(shell):
    shell.table("rows.csv", a=[1.0, 2, 4], b=[0.5, 3, 1], y=[0.3, 1.1, 7])
    summary, said = shell.fit("rows.csv", "--loss", "squared", *INFERENCE, "classical")
    assert column(summary, "standard_error").isna().all() and "no more rows than weights" in said


def test_the_model_keeps_them_for_inspect_and_export(ranks):
    rows = rows_for("poisson").rename(columns={"age": "=age"})
    words = save(ranks, rows), "--loss", "poisson", *ATTRIBUTES, *INFERENCE, "robust"
    summary, _ = ranks.fit(*words)
    errors = column(summary, "standard_error")
    facts = ranks.json("inspect", "model.h5")
    assert facts["coefficient_standard_error"] == errors.tolist()
    assert (facts["standard_errors"], facts["deviance"]) == ("robust", summary["deviance"])
    with h5py.File(ranks.folder / "model.h5") as model:
        assert model["standard_errors"][:].tolist() == [*errors[1:], errors.iloc[0]]
    text = ranks.unisum("export", "model.h5", "--format", "csv").stdout
    exported = pd.read_csv(io.StringIO(text), index_col=0)
    assert list(exported) == ["weight", "standard_error", "z", "p", "low", "high"]
    assert exported.standard_error.to_dict() == pytest.approx(
        errors.rename({"=age": "'=age"}).to_dict(), rel=1e-12
    )
    line = next(
        line for line in ranks.unisum("train", *words).stdout.splitlines() if "=age" in line
    )
    assert float(line.split()[2]) == pytest.approx(errors["=age"], rel=1e-5)
    assert len(line.split()) == 7


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (["--l1", 0.1], "no meaning under --l1"),
        (["--group-l1", 0.1], "no meaning under --group-l1"),
        (["--constraint", "l2-ball:9"], "no meaning under --constraint"),
        (["--bounds", "age=0:1"], "'age' ends at its bound, 0"),
        (["--bounds", "age=0.01:1", "--standardize"], "'age' ends at its bound, 0.01"),
        (["--constraint", "nonnegative"], "ends at its bound"),
        (["--loss", "huber"], "which the huber loss is not"),
        (["--hidden", 3], "is for linear models"),
        (["--hash-bits", 12], "at most 4000 features, and there are 4099"),
    ],
)
def test_they_are_refused_where_they_have_no_meaning(shell, options, cause):
    words = save(shell, rows_for("poisson")), "--loss", "poisson", *PLAIN, "-o", "model.h5"
    on = shell.on(3 if "--bounds" in options else 1)
    assert cause in on.refusal("train", *words, "--standard-errors", "robust", *options)
    assert not (shell.folder / "model.h5").exists()


OHLSSON = ["--categorical", "zon,mcklass", "--ignore", "rownames,bonuskl"]
RATED = ["agarald", "fordald"], ["kon", "zon", "mcklass"]


def test_ohlssons_frequencies(ranks, data):
    words = *OHLSSON, "--label", "antskad", "--exposure", "duration", "--ignore", "skadkost"
    summary, said = ranks.fit(data / "dataOhlsson.csv", *words, *INFERENCE, "classical")
    assert summary["rows"] == 62474 and "2074, of which 4 had a claim" in said
    assert summary["deviance"] == pytest.approx(5782.42088, abs=1e-5)
    assert column(summary, "estimate")["agarald"] == pytest.approx(-0.0542522, abs=1e-7)
    assert column(summary, "standard_error")["agarald"] == pytest.approx(0.00327791, abs=1e-8)


def test_ohlssons_severities(ranks, data):
    rows = pd.read_csv(data / "dataOhlsson.csv").query("antskad > 0")
    words = *OHLSSON, "--loss", "gamma", "--exposure", "antskad", "--weight", "antskad"
    summary, _ = ranks.fit(
        data / "dataOhlsson.csv", *words, "--ignore", "duration", *INFERENCE, "classical"
    )
    assert summary["rows"] == 670
    means = rows.skadkost / rows.antskad
    assert_agrees(summary, reference("gamma", coded(rows, *RATED), means, var_weights=rows.antskad))


def test_singapores_frequencies(ranks, data):
    words = "--loss", "poisson", "--label", "Clm_Count", "--offset", "LNWEIGHT"
    columns = "--categorical", "NCD,VAgeCat", "--ignore", "1,2,4,5,7,10-14,16"
    summary, _ = ranks.fit(data / "SingaporeAuto.csv", *words, *columns, *INFERENCE, "classical")
    assert summary["rows"] == 7483
    assert summary["deviance"] == pytest.approx(2602.49418, abs=1e-5)
    assert column(summary, "estimate")["Female"] == pytest.approx(-0.143914, abs=1e-6)
    assert column(summary, "standard_error")["Female"] == pytest.approx(0.152604, abs=1e-6)


@pytest.mark.parametrize("loss", ["poisson", "logistic"])
@pytest.mark.parametrize(
    ("separated", "blank"), [("c", ["zone=c"]), ("a", ["(intercept)", "zone=b", "zone=c"])]
)
def test_weights_with_no_optimum_get_no_errors(shell, loss, separated, blank):
    rng = np.random.default_rng(0)
    zone = rng.choice(list("abc"), 300)
    y = rng.integers(2, size=300) * (zone != separated)
    shell.table("rows.csv", x=rng.normal(size=300), zone=zone, y=y)
    summary, said = shell.fit("rows.csv", "--loss", loss, *INFERENCE, "robust")
    assert [row["name"] for row in summary["coefficients"] if row["p"] is None] == blank
    assert "no finite value" in said
    assert "more closely" not in said


def test_labels_that_are_all_0_are_blamed(ranks):
    ranks.table("rows.csv", x=np.arange(30) % 7, y=np.zeros(30))
    summary, said = ranks.fit("rows.csv", "--loss", "poisson", "--standard-errors", "robust")
    assert "the intercept has no finite value" in said
    assert [row["p"] for row in summary["coefficients"]] == [None, None]


def test_a_bound_that_a_method_only_approaches_is_refused(shell):
    x = np.random.default_rng(0).normal(size=(2, 300))
    shell.table("rows.csv", a=x[0], b=x[1], y=x[0] + np.cos(x[1]))
    words = "train", "rows.csv", "--bounds", "a=0:0.5,b=-9:9", *INFERENCE, "classical"
    for method in ("ufgm", "sgd", "auto"):
        assert "'a' ends at its bound, 0.5" in shell.refusal(*words, "--method", method)
