"""F* of the piecewise linear problems, as linear programs. It owes nothing to unisum."""

import numpy as np
from scipy import sparse
from scipy.optimize import OptimizeResult, linprog

from datasets.formats import Rows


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


def maximum(negated: OptimizeResult) -> float:
    if not negated.success:
        raise ArithmeticError(f"the linear program for F* failed: {negated.message}")
    return max(0.0, -float(negated.fun))
