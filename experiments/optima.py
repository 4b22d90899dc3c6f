"""Optima by linear programs and linear algebra. They owe nothing to unisum."""

from typing import Any

import numpy as np
from scipy import sparse
from scipy.optimize import OptimizeResult, linprog

from datasets.formats import Rows, Transitions


def hinge(rows: Rows) -> float:
    """The dual of the mean hinge loss: max mean(u), with sum u_i b_i a_i = 0 and 0 <= u <= 1."""
    count, features = rows.features.shape
    signed = sparse.csr_matrix(rows.features, dtype=float).multiply(rows.labels[:, None])
    dual = linprog(-np.ones(count), A_eq=signed.T, b_eq=np.zeros(features), bounds=(0, 1))
    return maximum(dual) / len(rows.labels)


def absolute_on_simplex(rows: Rows) -> float:
    """The dual of mean |A x - b| on the simplex: max (t - <b, u>)/n, with t <= A'u and |u| <= 1."""
    count, features = rows.features.shape
    dual = linprog(
        np.append(rows.labels, -1),
        A_ub=np.column_stack([-rows.features.T, np.ones(features)]),
        b_ub=np.zeros(features),
        bounds=[*[(-1, 1)] * count, (None, None)],
    )
    return maximum(dual) / len(rows.labels)


def mean_variance(returns: Any, risk_aversion: float) -> float:
    """The minimum of -<m, x> + lambda x'Cx, which is -m' C^-1 m / (4 lambda)."""
    mean, covariance = returns.mean(axis=0, dtype=float), np.cov(returns.T, bias=True)
    return float(-mean @ np.linalg.solve(covariance, mean) / (4 * risk_aversion))


def lstd(transitions: Transitions, discount: float) -> Any:
    """The x with X'(X - discount X_next) x = X'r."""
    now, rewards, then = (np.asarray(each, float) for each in transitions)
    return np.linalg.solve(now.T @ (now - discount * then), now.T @ rewards)


def maximum(negated: OptimizeResult) -> float:
    if not negated.success:
        raise ArithmeticError(f"the linear program for F* failed: {negated.message}")
    return max(0.0, -float(negated.fun))
