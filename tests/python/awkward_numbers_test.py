"""Converged means converged in any units, and what the data cannot determine is named."""

import numpy as np
import pytest
from scipy.optimize import linprog
from sklearn.linear_model import LogisticRegression, PoissonRegressor

ROWS = 150
RANDOM = np.random.default_rng(7)
A, B, C, NOISE = RANDOM.normal(size=(4, ROWS)).round(3)
Y = 2 * A - B + NOISE
CLASS = (Y + RANDOM.normal(size=ROWS) > 0).astype(int)
COUNT = RANDOM.poisson(np.exp(A / 2))
LEVEL = RANDOM.choice(list("pqr"), ROWS)
X = np.column_stack([A, B])
FREE = ["--l2", 0]


def least_squares(features, labels):
    design = np.column_stack([features, np.ones(len(labels))])
    return np.mean((design @ np.linalg.lstsq(design, labels, rcond=None)[0] - labels) ** 2) / 2


def assert_proven(summary, optimum, tol=1e-4):
    assert summary["status"] == "converged"
    assert summary["objective"] == pytest.approx(optimum, rel=tol)
    assert summary["objective"] - summary["gap"] <= optimum + 1e-9 * abs(optimum)


@pytest.mark.parametrize("method", ["auto", "lbfgs", "svrg"])
def test_labels_far_from_zero(ranks, method):
    path = ranks.table("rows.csv", a=A, b=B, y=Y + 5e7)
    assert_proven(ranks.fit(path, *FREE, "--method", method)[0], least_squares(X, Y))


@pytest.mark.parametrize("options", [[], ["--standardize"], ["--servers", 2]], ids=str)
def test_a_polynomial_in_the_year(ranks, options):
    year = RANDOM.integers(1950, 2025, ROWS).astype(float)
    t = (year - 1987) / 37
    y = 3 * t**4 - t + NOISE / 10
    path = ranks.table("rows.csv", **{f"p{k}": year**k for k in range(1, 5)}, y=y)
    options = options if ranks.ranks > 1 or "--servers" not in options else []
    assert_proven(ranks.fit(path, *FREE, *options)[0], least_squares(np.vander(t, 5)[:, :4], y))


def test_a_named_method_that_cannot_get_there_does_not_say_so(ranks):
    path = ranks.table("rows.csv", a=A, b=A + 1e-7 * B, y=Y)
    summary, said = ranks.fit(path, *FREE, "--method", "gd", "--epochs", 300)
    assert summary["status"] == "budget" and "relative gap" in said
    assert summary["objective"] - summary["gap"] == pytest.approx(least_squares(X, Y), rel=1e-6)


def test_tiny_rates_with_large_weights(ranks):
    exposure = 10 ** RANDOM.uniform(4, 6, ROWS)
    rate = RANDOM.poisson(exposure * 2e-5 * np.exp(A / 2)) / exposure
    path = ranks.table("rows.csv", a=A, b=B, e=exposure, y=rate)
    peer = PoissonRegressor(alpha=0, tol=1e-12).fit(X, rate * 1e5, sample_weight=exposure)
    options = [path, "--loss", "poisson", "--weight", "e"]
    assert ranks.weights(*options, *FREE)[0, :2] == pytest.approx(peer.coef_, abs=1e-5)
    assert "--l2 auto" in ranks.fit(*options)[1]
    assert ranks.weights(*options, "--l2", "auto")[0, :2] == pytest.approx(peer.coef_, abs=0.1)


@pytest.mark.parametrize("loss", ["absolute", "huber"])
def test_a_robust_loss_on_large_labels(ranks, loss):
    y = 3e5 + 4e4 * Y
    design = np.column_stack([X, np.ones(ROWS)])
    median = -linprog(-y, A_eq=design.T, b_eq=np.zeros(3), bounds=(-1, 1)).fun / ROWS
    summary, _ = ranks.fit(ranks.table("rows.csv", a=A, b=B, y=y), "--loss", loss, *FREE)
    assert summary["status"] == "converged"
    assert summary["objective"] == pytest.approx(median - (loss == "huber") / 2, rel=1e-6)


def test_a_value_that_dwarfs_its_column(ranks):
    row = int(np.argmax(CLASS))
    path = ranks.table("rows.csv", size=np.where(np.arange(ROWS) == row, 1e15, A), b=B, y=CLASS)
    others = np.delete(X, row, axis=0), np.delete(CLASS, row)
    peer = LogisticRegression(C=1e12, tol=1e-12).fit(*others)
    optimum = np.logaddexp(0, (1 - 2 * others[1]) * peer.decision_function(others[0])).sum() / ROWS
    summary, said = ranks.fit(path, *FREE)
    assert_proven(summary, optimum)
    assert f"'size' is 1e+15 in row {row + 1}" in said


@pytest.mark.parametrize("options", [FREE, [*FREE, "--standardize"], ["--standardize"]], ids=str)
def test_a_column_that_is_constant_to_rounding(ranks, options):
    share = RANDOM.dirichlet(np.ones(4), ROWS).sum(axis=1) * 0.7
    assert (
        "'share' is constant but for rounding"
        in ranks.fit(ranks.table("rows.csv", a=A, share=share, y=Y), *options)[1]
    )
    first, second = ranks.predict(ranks.table("new.csv", a=[1, 1], share=[0.7, 0.8]))
    assert first == second


@pytest.mark.parametrize("loss", ["squared", "huber", "absolute", "poisson"])
def test_a_category_of_one_row(ranks, loss):
    level = np.where(np.arange(ROWS) == np.argmax(COUNT), "rare", LEVEL)
    summary, _ = ranks.fit(ranks.table("rows.csv", a=A, k=level, y=COUNT), "--loss", loss, *FREE)
    assert summary["status"] == "converged" and summary["gap"] < 1e-9


def test_columns_that_depend_on_each_other(ranks):
    summary, said = ranks.fit(
        ranks.table("rows.csv", a=A, c=C, b=B, total=A + B, k=LEVEL, y=Y), *FREE
    )
    assert_proven(summary, least_squares(np.column_stack([A, B, C, LEVEL == "p", LEVEL == "q"]), Y))
    assert "'total' follows from 'a', 'b'." in said and "k=" not in said


@pytest.mark.parametrize(
    ("columns", "loss", "words"),
    [
        ({"k": LEVEL, "y": np.where(LEVEL == "q", 1, CLASS)}, "logistic", "weight of 'k=q' has"),
        ({"k": LEVEL, "y": np.where(LEVEL == "r", 0, COUNT)}, "poisson", "weight of 'k=r' has"),
        ({"k": LEVEL, "y": np.where(LEVEL == "p", CLASS, COUNT % 3)}, "softmax", "'k=p'"),
        ({"c": np.where(B > 0, A + B, A), "y": np.where(B > 0, 1, CLASS)}, "logistic", "'c'"),
        ({"b": B, "y": (A > B).astype(int)}, "logistic", "'b'"),
    ],
    ids=["a level of one class", "zero counts", "a class absent", "two columns", "separable"],
)
def test_a_weight_with_no_finite_value(ranks, columns, loss, words):
    summary, said = ranks.fit(ranks.table("rows.csv", a=A, **columns), "--loss", loss, *FREE)
    assert summary["status"] == "converged"
    assert any(words in line and "no finite value" in line for line in said.splitlines())


@pytest.mark.parametrize("labels", [Y, CLASS, COUNT % 3], ids=["numbers", "2 classes", "3 classes"])
@pytest.mark.parametrize("options", [[], FREE], ids=["default", "no penalty"])
def test_ordinary_data_draw_no_warning(shell, labels, options):
    assert (
        "warning"
        not in shell.fit(shell.table("rows.csv", a=A, b=B, k=LEVEL, y=labels), *options)[1]
    )


@pytest.mark.parametrize("loss", ["squared", "absolute", "huber"])
@pytest.mark.parametrize(
    ("y", "options", "most_epochs"),
    [(np.full(ROWS, 4.2), [], 5), (0.1 + 3 * A, FREE, 100)],
    ids=["constant", "linear"],
)
def test_an_exact_fit_converges_at_once(ranks, loss, y, options, most_epochs):
    summary, said = ranks.fit(ranks.table("rows.csv", a=A, b=B, y=y), "--loss", loss, *options)
    assert summary["status"] == "converged" and summary["epochs"] <= most_epochs
    assert "warning" not in said


@pytest.mark.parametrize(
    ("loss", "y"),
    [
        ("squared", Y),
        ("absolute", Y),
        ("quantile:0.8", Y),
        ("poisson", COUNT),
        ("logistic", CLASS),
        ("squared-hinge", CLASS),
    ],
)
def test_units_change_no_prediction(ranks, loss, y):
    def predictions(a, b, labels):
        path = ranks.table("rows.csv", a=a, b=b, c=C, y=labels)
        ranks.fit(path, "--loss", loss, *FREE)
        return ranks.predict(path, *["--probabilities"] * (loss == "logistic"))

    plain = predictions(A, B, y)
    assert predictions(1e-9 * A + 1e-7, 1e12 * B - 1e14, y) == pytest.approx(plain, abs=1e-10)
    assert predictions(A + 1e6, B, y) == pytest.approx(plain, abs=1e-8)
    if y is not CLASS:
        shift = 0 if loss == "poisson" else 1e14
        moved = predictions(A, B, 1e9 * y + shift)
        assert (moved - shift) / 1e9 == pytest.approx(plain, abs=1e-9)


def test_the_default_penalty_flattens_large_labels_and_auto_does_not(ranks):
    path = ranks.table("rows.csv", a=A, b=B, y=5e5 + 1e5 * Y)
    options = [path, "--loss", "huber", "--test", path]
    summary, said = ranks.fit(*options)
    assert summary["test"]["r_squared"] < 0.1 and "--l2 auto" in said
    summary, said = ranks.fit(*options, "--l2", "auto", "--checkpoint", "run.h5")
    assert summary["test"]["r_squared"] > 0.97 * (1 - 2 * least_squares(X, Y) / Y.var())
    assert "warning" not in said and summary["l2"] < 1e-6
    again, _ = ranks.on(2).fit(*options, "--l2", "auto", "--checkpoint", "run.h5", "--resume")
    assert again["l2"] == summary["l2"] and again["resumed_at"] is not None


def test_auto_penalises_noise(ranks):
    noise = {f"n{j}": RANDOM.normal(size=ROWS) for j in range(120)}
    assert (
        ranks.fit(ranks.table("rows.csv", a=A, **noise, y=Y), "--l2", "auto")[0]["l2"] > 10 / ROWS
    )


@pytest.mark.parametrize("penalty", ["l1", "l2"])
def test_a_path_goes_on_while_the_loss_falls(ranks, penalty):
    path = ranks.table("rows.csv", income=1e5 * C, rate=1e-4 * A, b=1e-4 * B, y=CLASS)
    best = ranks.json("tune", path, "--penalty", penalty)["best"]
    assert best["accuracy"]["mean"] > LogisticRegression().fit(X, CLASS).score(X, CLASS) - 0.04


def test_advice_names_the_cure(ranks):
    options = [ranks.table("rows.csv", a=A / 100, b=1e5 * B, y=CLASS), "--method", "saga"]
    summary, said = ranks.fit(*options)
    assert (
        summary["status"] == "budget" and "--standardize" in said and "raise --epochs" not in said
    )
    assert ranks.fit(*options, "--standardize")[0]["status"] == "converged"
    assert ranks.fit(*options, *FREE)[0]["status"] == "converged"


@pytest.mark.parametrize(
    ("labels", "loss"),
    [
        (np.arange(25) * 1370, "squared"),
        (np.arange(25) % 12, "softmax"),
        (np.arange(25) % 3 * 100, "softmax"),
    ],
    ids=["prices", "months", "codes"],
)
def test_the_loss_for_whole_numbers(ranks, labels, loss):
    assert f"{loss} loss" in ranks.fit(ranks.table("rows.csv", a=A[:25], y=labels))[1]


@pytest.mark.parametrize("loss", ["softmax", "hinge"])
def test_a_class_of_weight_zero(ranks, loss):
    y = np.where(C > 1, 2, CLASS)
    options = ["--loss", loss, "--l2", 0.01]
    summary, said = ranks.fit(
        ranks.table("rows.csv", a=A, b=B, y=y), *options, "--class-weight", "2=0"
    )
    assert summary["status"] == "converged" and "class 2 have no weight" in said
    assert 2 not in ranks.predict("rows.csv")
    without, _ = ranks.fit(ranks.table("two.csv", a=A[y < 2], b=B[y < 2], y=y[y < 2]), *options)
    assert summary["objective"] == pytest.approx(
        without["objective"] * (2 if loss == "hinge" else 1), rel=3e-4
    )


@pytest.mark.parametrize("method", ["auto", "svrg", "gd"])
def test_large_counts_are_fitted_to_their_deviance(ranks, method):
    counts = np.random.default_rng(1).poisson(3e4 * np.exp(A / 40 - B / 60))
    peer = PoissonRegressor(alpha=1 / ROWS, tol=1e-12, solver="newton-cholesky").fit(X, counts)
    options = [ranks.table("rows.csv", a=A, b=B, y=counts), "--loss", "poisson", "--method", method]
    assert ranks.weights(*options)[0, :2] == pytest.approx(peer.coef_, abs=2e-4)


@pytest.mark.parametrize(
    ("columns", "loss"),
    [
        ({"a": A / 1000, "b": B, "y": CLASS}, "logistic"),
        ({"a": A / 1000, "b": 1e5 * B, "y": Y}, "squared"),
        ({"a": A, "b": 1e4 * B, "y": 1e5 * Y}, "huber"),
    ],
)
def test_the_default_penalty_holds_back_a_small_column(ranks, columns, loss):
    options = [ranks.table("rows.csv", **columns), "--loss", loss]
    assert "the weight of 'a' would fit better. Use --l2 auto" in ranks.fit(*options)[1]
    assert "warning" not in ranks.fit(*options, "--l2", "auto")[1]


@pytest.mark.parametrize(
    "c",
    [(100 * C + 0.3) - 100 * C, (C.astype("f4") / 9 + np.float32(1.1)) - C.astype("f4") / 9],
    ids=["double", "single"],
)
def test_a_column_that_varies_in_its_last_digits(ranks, c):
    assert (
        "'c' is constant but for the last digits"
        in ranks.fit(ranks.table("rows.csv", a=A, c=c.astype(float), y=Y), *FREE)[1]
    )


def test_a_row_of_totals_with_no_name(ranks):
    columns = {
        name: np.append(values, round(values.sum(), 2))
        for name, values in {"a": A + 3, "b": B + 9, "y": Y + 5}.items()
    }
    assert "the last row holds the sums" in ranks.fit(ranks.table("rows.csv", **columns))[1]


def test_rows_that_were_never_filled(ranks):
    filled = np.arange(ROWS) < 100
    assert (
        "the last 50 rows have nothing but zeros"
        in ranks.fit(ranks.table("rows.csv", a=A * filled, b=B * filled, y=Y))[1]
    )


def test_fewer_rows_than_a_sample_with_no_penalty(ranks):
    summary, _ = ranks.fit(ranks.table("rows.csv", a=A[:4], y=Y[:4]), *FREE)
    assert_proven(summary, least_squares(A[:4], Y[:4]))


def test_auto_finds_a_small_column_among_many_rows(ranks):
    draw = np.random.default_rng(2).normal(size=(12, 3000))
    columns = {f"x{j}": values for j, values in enumerate(draw[2:])}
    path = ranks.table(
        "rows.csv", small=1e-5 * draw[0], **columns, y=draw[0] + draw[1] / 3 + draw[2]
    )
    assert ranks.fit(path, "--l2", "auto", "--test", path)[0]["test"]["r_squared"] > 0.93
