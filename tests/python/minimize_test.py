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


def test_the_buffers_are_not_left_as_of_the_start():
    def remembering(x, rows):
        last[:] = x
        return least_squares(x, rows)

    last = np.zeros(4)
    options = {"method": "sgd", "step": 0.01, "tol": 0, "epochs": 2}
    assert np.array_equal(minimize(remembering, np.ones(4), 60, buffers=last, **options).x, last)


def test_ctrl_c_inside_the_function_first_writes_the_checkpoint(shell):
    script = """
        import itertools, pytest, signal, unisum

        def function(x, rows, calls=itertools.count()):
            if next(calls) == 50:
                signal.raise_signal(signal.SIGINT)
            return x @ x, 2 * x

        signal.signal(signal.SIGINT, signal.default_int_handler)
        options = dict(method="sgd", step=1e-6, tol=0, checkpoint="run.h5", resume=True)
        with pytest.raises(KeyboardInterrupt):
            unisum.minimize(function, [1.0], 1, iterations=10**9, **options)
        assert signal.getsignal(signal.SIGINT) is signal.default_int_handler
        print(unisum.minimize(function, [1.0], 1, iterations=1, **options).summary["iterations"])
    """
    assert int(shell.python(script).stdout) > 10


@pytest.mark.parametrize("slope", [np.inf, 1e200])
def test_a_gradient_that_overflows_is_no_convergence(slope):
    result = minimize(lambda x, rows: (1.0, [slope]), [0.0], 1)
    assert result.status == "budget" and "gradient at the start overflows" in result.message
