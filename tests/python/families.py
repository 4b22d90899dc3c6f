"""A seeded table with a label for each family, and statsmodels' fit to it."""

import numpy as np
import pandas as pd
import statsmodels.api as sm

LOG = sm.families.links.Log()
FAMILIES = {
    "squared": sm.families.Gaussian(),
    "logistic": sm.families.Binomial(),
    "binomial": sm.families.Binomial(),
    "poisson": sm.families.Poisson(),
    "gamma": sm.families.Gamma(LOG),
    "tweedie:1.4": sm.families.Tweedie(LOG, var_power=1.4),
    "negative-binomial:2.5": sm.families.NegativeBinomial(alpha=1 / 2.5),
}


def rows_for(loss, count=400, seed=0):
    """The features are age, income, stamp and zone. The stamp is far from 0 for its spread."""
    random = np.random.default_rng(seed)
    rows = pd.DataFrame(
        {
            "age": random.integers(18, 80, count),
            "income": random.lognormal(10, 0.4, count).round(),
            "stamp": 1e5 + random.integers(0, 9, count),
            "zone": random.choice(list("abcd"), count),
            "weight": random.uniform(0.5, 6, count),
            "offset": random.normal(0, 0.3, count),
            "years": random.uniform(0.2, 2, count),
        }
    )
    scores = 1.2 - 0.02 * rows.age + 0.5 * (rows.zone == "b") + rows.offset + np.log(rows.years)
    mean, share = np.exp(scores), 1 / (1 + np.exp(-scores))
    labels = {
        "squared": scores + random.normal(size=count),
        "logistic": random.binomial(1, share),
        "binomial": random.binomial(5, share) / 5,
        "poisson": random.poisson(mean),
        "gamma": random.gamma(2, mean / 2),
        "tweedie": random.gamma(2 * random.poisson(mean)) / 2,
        "negative-binomial": random.poisson(random.gamma(2.5, mean / 2.5)),
    }
    return rows.assign(y=labels[loss.partition(":")[0]])


def coded(rows, numbers=("age", "income", "stamp"), categories=("zone",), drop_first=True):
    """With the names that unisum gives the features."""
    table = rows[[*numbers, *categories]]
    return pd.get_dummies(
        table, columns=list(categories), prefix_sep="=", drop_first=drop_first, dtype=float
    )


def reference(loss, features, labels, kind="classical", **attributes):
    """Its own iteration can circle for ever, so Newton's method finds the start."""
    model = sm.GLM(labels, features.assign(**{"(intercept)": 1.0}), FAMILIES[loss], **attributes)
    point = np.zeros(model.exog.shape[1])
    point[-1] = FAMILIES[loss].link(np.mean(labels))
    for step in range(60):
        point -= min(0.2 + step / 20, 1) * np.linalg.solve(
            model.hessian(point, 1), model.score(point, 1)
        )
    fit = model.fit(point, maxiter=2, cov_type="HC0" if kind == "robust" else "nonrobust")
    assert np.abs(fit.params - point).max() < 1e-6 * np.abs(point).max()
    return fit


def column(summary, part):
    return pd.Series({one["name"]: one[part] for one in summary["coefficients"]}, dtype=float)


def assert_agrees(summary, fit):
    names = fit.params.index
    assert summary["status"] == "converged"
    assert sorted(column(summary, "estimate").index) == sorted(names)
    np.testing.assert_allclose(column(summary, "estimate")[names], fit.params, rtol=1e-6)
    np.testing.assert_allclose(column(summary, "standard_error")[names], fit.bse, rtol=1e-5)
    np.testing.assert_allclose(summary["deviance"], fit.deviance, rtol=1e-9)
