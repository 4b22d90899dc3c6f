"""unisum.minimize, in one process."""

import numpy as np
import pytest

from unisum import minimize

RANDOM = np.random.default_rng(5)
A, B = RANDOM.normal(size=(60, 4)), RANDOM.normal(size=60)
OPTIMUM = np.linalg.solve(A.T @ A / 60 + 0.5 * np.eye(4), A.T @ B / 60)


def least_squares(x, rows):
    residuals = A[rows] @ x - B[rows]
    return residuals @ residuals / 2, residuals @ A[rows]


@pytest.mark.parametrize("method", ["auto", "agd", "svrg", "saga", "ufgm"])
def test_a_convex_sum_is_solved_with_a_proof(method):
    result = minimize(least_squares, np.zeros(4), 60, convex=True, l2=0.5, method=method, tol=1e-8)
    assert result.status == "converged" and result.gap <= 1e-8 * result.objective
    assert result.x == pytest.approx(OPTIMUM, abs=2e-4)


def test_a_resumed_run_has_the_same_point_and_buffers(tmp_path):
    def run(iterations, **saving):
        def counting(x, rows):
            seen[rows] += 1
            return least_squares(x, rows)

        seen = np.zeros(60)
        options = {"method": "adam", "batch_size": 7, "tol": 0, "iterations": iterations}
        return minimize(
            counting, np.ones(4), 60, buffers=seen, **options, **saving
        ).x.tolist(), seen.tolist()

    run(13, checkpoint=tmp_path / "run.h5")
    assert run(30, checkpoint=tmp_path / "run.h5", resume=True) == run(30)


@pytest.mark.parametrize("kind", [ZeroDivisionError, KeyboardInterrupt])
def test_an_exception_reaches_the_caller_as_itself(kind):
    def failing(x, rows):
        raise kind("no luck")

    with pytest.raises(kind, match="no luck"):
        minimize(failing, [0.0], 3)


@pytest.mark.parametrize(
    ("function", "options", "cause"),
    [
        (lambda x, rows: (0, np.zeros(3)), {}, r"shape \(3,\)"),
        (lambda x, rows: (np.nan, x), {}, "NaN"),
        (least_squares, {"method": "svrg"}, "needs convexity"),
        (least_squares, {"stepp": 1}, "did you mean step"),
        (least_squares, {"buffers": [1.0]}, "array of float64"),
    ],
)
def test_bad_input_is_named(function, options, cause):
    with pytest.raises(ValueError, match=cause):
        minimize(function, np.zeros(4), 60, **options)
