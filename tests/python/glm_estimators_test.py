"""Generalised linear models through the estimators."""

import pickle

import numpy as np
import pandas as pd
import pytest
import sklearn
from families import FAMILIES, coded, reference, rows_for
from sklearn.base import clone
from sklearn.model_selection import cross_val_score

import unisum

ROWS = rows_for("poisson")
X = coded(ROWS, ["age"])


@pytest.mark.parametrize("loss", FAMILIES)
def test_a_fit_has_statsmodels_errors_and_predictions(loss):
    rows = rows_for(loss)
    shifts = {"offset": rows.offset, "exposure": rows.years}
    kind = unisum.Classifier if loss == "logistic" else unisum.Regressor
    model = kind(loss=loss, l2=0, standard_errors="robust").fit(X, rows.y, rows.weight, **shifts)
    model = pickle.loads(pickle.dumps(model))
    offset = rows.offset + np.log(rows.years)
    fit = reference(loss, X, rows.y, "robust", var_weights=rows.weight, offset=offset)

    np.testing.assert_allclose(np.ravel(model.coef_), fit.params[:-1], rtol=1e-6)
    np.testing.assert_allclose(
        [*model.standard_errors_, model.intercept_standard_error_], fit.bse, rtol=1e-5
    )
    assert (model.deviance_, model.dispersion_) == pytest.approx((fit.deviance, fit.scale))
    table = pd.DataFrame(model.coefficients_).set_index("name")
    np.testing.assert_allclose(table.z[fit.params.index], fit.tvalues, rtol=1e-5)
    means = (
        model.predict_proba(X, **shifts)[:, 1] if loss == "logistic" else model.predict(X, **shifts)
    )
    np.testing.assert_allclose(means, fit.mu, atol=1e-6)
    with pytest.raises(ValueError, match="trained with an offset"):
        model.predict(X, exposure=rows.years)
    assert not hasattr(model.set_params(standard_errors=None).fit(X, rows.y), "standard_errors_")


def test_exposures_are_checked_and_routed():
    model = unisum.Regressor()
    with pytest.raises(ValueError, match=r"exposures: row 0 .* holds -1"):
        model.fit(X, ROWS.y, exposure=-np.ones(len(X)))
    with pytest.raises(ValueError, match="there are 2 offsets for 400 rows"):
        model.fit(X, ROWS.y, offset=[1, 2])
    with pytest.warns(UserWarning, match="exposure 0 .*: 200, of which"):
        model.fit(X, ROWS.y, exposure=ROWS.years * (ROWS.index % 2))
    np.testing.assert_allclose(
        model.coef_,
        clone(model).fit(X[1::2], ROWS.y[1::2], exposure=ROWS.years[1::2]).coef_,
        atol=1e-2,
    )
    with sklearn.config_context(enable_metadata_routing=True):
        model.set_fit_request(exposure=True).set_score_request(exposure=True)
        assert cross_val_score(model, X, ROWS.y, params={"exposure": ROWS.years}).mean() > 0.3


def test_penalties_by_feature_take_names_places_and_sequences(shell):
    shell.table("rows.csv", **X, y=ROWS.y)
    shell.write("groups", "age\nzone\nzone\nzone\n")
    words = "--group-l1", 0.02, "--groups", "groups", "--penalty-factors", "age=0"
    weights = shell.weights("rows.csv", "--loss", "poisson", *words, "--bounds", "zone=b=-inf:0.1")
    model = unisum.Regressor(loss="poisson", group_l1=0.02, groups=list("azzz"), tol=1e-12)
    for features, factors, bounds in [
        (X, {"age": 0}, {"zone=b": (None, 0.1)}),
        (X, {0: 0}, "zone=b=-inf:0.1"),
        (X.to_numpy(), [0, 1, 1, 1], {1: (-np.inf, 0.1)}),
    ]:
        model.set_params(penalty_factors=factors, bounds=bounds).fit(features, ROWS.y)
        np.testing.assert_allclose(model.coef_, weights[0, :-1], atol=1e-6)
        model.save(shell.folder / "saved.h5")
        again = clone(unisum.Regressor.load(shell.folder / "saved.h5")).set_params(tol=1e-12)
        np.testing.assert_allclose(again.fit(features, ROWS.y).coef_, model.coef_, atol=1e-9)


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"penalty_factors": [1, 2]}, "2 values for 4 features"),
        ({"penalty_factors": {4: 0}}, "no feature 4"),
        ({"bounds": {"age": 1}}, "a pair"),
        ({"bounds": {"age": (1, 0)}}, "crossed"),
        ({"group_l1": 1, "groups": [1]}, "1 labels for 4 features"),
    ],
)
def test_bad_penalties_are_value_errors(parameters, cause):
    with pytest.raises(ValueError, match=cause):
        unisum.Regressor(**parameters).fit(X, ROWS.y)


def test_a_loaded_model_finds_the_exposure_in_a_frame(shell):
    shell.table("rows.csv", **ROWS)
    shell.fit("rows.csv", "--exposure", "years", "--drop-first")
    model = unisum.Regressor.load(shell.folder / "model.h5")
    np.testing.assert_allclose(model.predict(ROWS), shell.predict("rows.csv"), rtol=1e-12)
    np.testing.assert_allclose(
        model.predict(ROWS, exposure=2 * ROWS.years), 2 * model.predict(ROWS)
    )


def test_ranks_agree(shell):
    script = """
        import numpy as np, unisum
        from mpi4py import MPI

        comm, random = MPI.COMM_WORLD, np.random.default_rng(0)
        X, years = random.normal(size=(90, 3)), random.random(90)
        y, own = random.poisson(years * np.exp(X[:, 0])), slice(comm.rank, None, comm.size)
        for options in ({"group_l1": 0.1, "groups": [0, 1, 1]}, {"standard_errors": "robust"}):
            whole = unisum.Regressor(tol=1e-12, **options).fit(X, y, exposure=years)
            part = unisum.Regressor(tol=1e-12, **options)
            part.fit(X[own], y[own], exposure=years[own], comm=comm)
            np.testing.assert_allclose(part.coef_, whole.coef_, atol=1e-6)
        np.testing.assert_allclose(part.standard_errors_, whole.standard_errors_, rtol=1e-6)
        print("agreed")
    """
    assert shell.on(3).python(script).stdout.count("agreed") == 3


def test_score_leaves_out_rows_of_exposure_0():
    years = ROWS.years * (np.arange(len(ROWS)) % 3 > 0)
    model = unisum.Regressor().fit(X, ROWS.y, exposure=years)
    exposed = years > 0
    assert model.score(X, ROWS.y, exposure=years) == pytest.approx(
        model.score(X[exposed], ROWS.y[exposed], exposure=years[exposed])
    )


def test_awkward_names_keep_their_places():
    frame = X.iloc[:, :3].set_axis(['a=(1, 2]"', " z", "Z"], axis=1)
    model = unisum.Regressor(bounds={1: (0, 0), 0: (7, 7)}).fit(frame, ROWS.y)
    assert model.coef_[:2].tolist() == [7, 0]
    assert model.coef_[2] != 0
    with pytest.raises(ValueError, match="named twice"):
        unisum.Regressor(bounds={"Z": (0, 0), 2: (0, 1)}).fit(frame, ROWS.y)


def test_groups_may_be_a_mapping():
    fit = lambda groups: unisum.Regressor(group_l1=0.02, groups=groups).fit(X, ROWS.y).coef_  # noqa: E731
    labels = [0, 1, 1, *range(2, X.shape[1] - 1)]
    np.testing.assert_array_equal(fit({X.columns[1]: "g", 2: "g"}), fit(labels))
    with pytest.raises(ValueError, match="no feature is named 'x'"):
        fit({"x": 0})
