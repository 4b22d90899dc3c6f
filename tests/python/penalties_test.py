"""Penalty factors and bounds against glum, and the group lasso against skglm."""

import numpy as np
import pandas as pd
import pytest
from families import coded, rows_for
from glum import GeneralizedLinearRegressor, TweedieDistribution
from skglm import GroupLasso

PLAIN = ["--ignore", "income,stamp,weight,offset,years"]


@pytest.mark.parametrize(("loss", "power"), [("poisson", 1), ("tweedie:1.4", 1.4), ("gamma", 2)])
@pytest.mark.parametrize(("l2", "l1"), [(0.05, 0), (0, 0.01), (0.02, 0.01)])
@pytest.mark.parametrize("bounded", [False, True])
def test_factors_and_bounds_agree_with_glum(shell, loss, power, l2, l1, bounded):
    rows = rows_for(loss)
    shell.table("rows.csv", **rows)
    factors, infinity = np.array([0, 2, 0.5, 2]), np.inf
    bounds = "--bounds", "zone=-0.01:inf,zone=b=-inf:0.2,age=-0.01:-0.005"
    ours = shell.on(3 if loss == "gamma" else 1).weights(
        *("rows.csv", "--loss", loss, "--l2", l2, "--l1", l1, "--drop-first", *PLAIN),
        *("--weight", "weight", "--offset", "offset", *(bounds if bounded else ())),
        *("--penalty-factors", "age=0,zone=c=0.5,zone=2"),
    )
    theirs = GeneralizedLinearRegressor(
        family=TweedieDistribution(power),
        link="log",
        alpha=l1 + l2,
        l1_ratio=l1 / (l1 + l2),
        P1=factors,
        P2=factors,
        lower_bounds=[-0.01, -infinity, -0.01, -0.01] if bounded else None,
        upper_bounds=[-0.005, 0.2, infinity, infinity] if bounded else None,
        solver="irls-cd",
        gradient_tol=1e-9,
        max_iter=1000,
    ).fit(coded(rows, ["age"]).to_numpy(), rows.y, rows.weight, rows.offset)
    np.testing.assert_allclose(ours[0], [*theirs.coef_, theirs.intercept_], atol=2e-6)


def grouped_rows(count=300):
    random = np.random.default_rng(3)
    rows = pd.DataFrame({f"c{k}": random.choice(list("pqrstu")[: 2 + k], count) for k in range(5)})
    rows["x"] = random.normal(size=count)
    return rows.assign(
        y=rows.x + (rows.c1 == "q") - (rows.c3 == "s") + random.normal(size=count) / 2
    )


@pytest.mark.parametrize("strength", [0.1, 0.03, 0.003])
def test_the_group_lasso_agrees_with_skglm(ranks, strength):
    rows = grouped_rows()
    ranks.table("rows.csv", **rows)
    X = pd.get_dummies(rows.iloc[:, :5], dtype=float).assign(x=rows.x).to_numpy()
    sizes = [2, 3, 4, 5, 6, 1]
    theirs = GroupLasso(sizes, strength, np.sqrt(sizes), tol=1e-12, max_iter=1000).fit(X, rows.y)
    ours = ranks.weights("rows.csv", "--group-l1", strength)
    np.testing.assert_allclose(ours[0], [*theirs.coef_, theirs.intercept_], atol=2e-6)
    assert (ours[0, :-1] == 0).tolist() == (theirs.coef_ == 0).tolist()

    order = np.random.default_rng(0).permutation(X.shape[1])
    ranks.table("coded.csv", **{f"f{j}": X[:, j] for j in order}, y=rows.y)
    ranks.write("groups", "\r\n".join(np.repeat(list("abcdef"), sizes)[order]))
    by_file = ranks.weights("coded.csv", "--group-l1", strength, "--groups", "groups")
    np.testing.assert_allclose(by_file[0, :-1], ours[0, order], atol=2e-6)


def test_tune_follows_a_path_of_groups(ranks):
    ranks.table("rows.csv", **grouped_rows())
    tuning = ranks.json("tune", "rows.csv", "--penalty", "group-l1", "--penalty-factors", "x=0")
    counts = [point["nonzero_weights"] for point in tuning["path"]]
    assert counts[-1] > counts[2] > 1 and all(point["converged"] == 5 for point in tuning["path"])
    assert tuning["best"]["loss"]["mean"] < 0.15
    first = tuning["path"][0]["value"]
    for share, count in ((1.001, 1), (0.99, 4)):
        weights = ranks.weights("rows.csv", "--group-l1", share * first, "--penalty-factors", "x=0")
        assert np.count_nonzero(weights[0, :-1]) == count


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        (
            ["--penalty-factors", "height=0"],
            "no column or feature is named 'height'; there are age, zone",
        ),
        (["--bounds", "zone=e=0:1"], "no column or feature is named 'zone=e'"),
        (["--bounds", "age=2:1"], "--bounds 'age=2:1': the bounds are crossed"),
        (["--bounds", "age=nan:1"], "LO must be a number"),
        (["--bounds", "age=-2:-1", "--constraint", "nonnegative"], "'age' lie outside"),
        (["--penalty-factors", "age=-1"], "not a finite number, 0 or more"),
        (["--penalty-factors", "age=1,AGE=2"], "named twice"),
        (["--penalty-factors", "y=1"], "has no weights"),
        (["--group-l1", 1, "--groups", "short"], "has lines for 2 of the 5 features"),
        (["--groups", "short"], "--groups needs --group-l1"),
        (["--group-l1", 1, "--method", "sdca"], "cannot honour --group-l1"),
    ],
)
def test_bad_input_is_named(ranks, options, cause):
    ranks.table("rows.csv", **rows_for("squared", 30))
    ranks.write("short", "a\nb\n")
    assert cause in ranks.refusal("train", "rows.csv", *PLAIN, *options)
