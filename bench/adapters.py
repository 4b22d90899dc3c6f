"""Each peer library behind one signature.

An adapter converts the data, outside the clock, and returns the function to time. That takes a
stopping setting and returns the weights. Libraries are imported late: any may be missing.
"""

import ctypes
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from scipy import sparse

from bench.problems import Problem
from bench.processes import CORES

Fit = Callable[[float], Any]

NO_TOLERANCE = 1e-30  # for solvers that are stopped by a count, some of which refuse zero
NO_COUNT = 100_000
DENSE_FILL = 0.05  # above this share of non-zeros, dense products are the faster


def inverse_strength(problem: Problem, labels: Any) -> float:
    """C, which weighs the sum of the losses against the penalty."""
    return 1 / (len(labels) * problem.penalty_weight(len(labels)))


def weights_of(problem: Problem, model: Any) -> Any:
    weights = np.atleast_2d(model.coef_)
    return np.column_stack([weights, np.ravel(model.intercept_)]) if problem.intercept else weights


def stopped_by(problem: Problem, model: Any, features: Any, labels: Any, tol: str = "tol") -> Fit:
    """For an estimator in scikit-learn's manner. A whole number is a count of iterations."""

    def fit(setting: float) -> Any:
        count, limit = (setting, NO_TOLERANCE) if isinstance(setting, int) else (NO_COUNT, setting)
        model.set_params(**{"max_iter": count, tol: limit})
        return weights_of(problem, model.fit(features, labels))

    return fit


def along_path(problem: Problem, solve: Callable[..., Any], features: Any, labels: Any) -> Fit:
    """For a function like scikit-learn's lasso_path, which wants dense columns that are centred."""
    means = features.mean(axis=0) * problem.intercept
    level = labels.mean() * problem.intercept
    columns, targets = by_columns(features - means), (labels - level).astype(features.dtype)

    def fit(tolerance: float) -> Any:
        path = np.array(problem.path, features.dtype)
        weights = solve(columns, targets, alphas=path, tol=tolerance)[1].T
        return np.column_stack([weights, level - weights @ means]) if problem.intercept else weights

    return fit


def liblinear(problem: Problem, features: Any, labels: Any, options: str) -> Fit:
    from liblinear import liblinearutil

    converted = liblinearutil.problem(labels, sparse.csr_matrix(features))
    options += f" -c {inverse_strength(problem, labels)}"

    def fit(tolerance: float) -> Any:
        ctypes.CDLL(None).srand(1)  # it shuffles with rand(); start as a new process would
        model = liblinearutil.train(converted, f"{options} -e {tolerance} -q")
        return np.ctypeslib.as_array(model.w, (features.shape[1],)).copy()

    return fit


def liblinear_multicore(problem: Problem, features: Any, labels: Any, options: str) -> Fit:
    return liblinear(problem, features, labels, f"{options} -m {CORES}")


def scikit_learn(problem: Problem, features: Any, labels: Any, solver: str) -> Fit:
    import sklearn
    from sklearn import linear_model

    sklearn.set_config(assume_finite=True)
    if problem.path:
        solve = partial(linear_model.lasso_path, max_iter=NO_COUNT, copy_X=False)
        return along_path(problem, solve, features, labels)
    is_full = sparse.issparse(features) and features.nnz > DENSE_FILL * np.prod(features.shape)
    if solver in ("newton-cholesky", "cholesky") and is_full:
        features = features.toarray()  # it builds the Hessian faster from dense rows
    alpha, c = problem.penalty_weight(len(labels)), inverse_strength(problem, labels)
    if problem.loss == "poisson":
        model = linear_model.PoissonRegressor(alpha=alpha, solver=solver)
    elif problem.loss != "squared":
        l1_ratio = float(problem.penalty == "l1")
        model = linear_model.LogisticRegression(
            solver=solver, C=c, l1_ratio=l1_ratio, random_state=0
        )
    elif problem.penalty == "l2":
        model = linear_model.Ridge(1 / c, solver=solver)
    else:
        model = linear_model.Lasso(alpha, precompute=solver == "gram")
        features = by_columns(features)
    model.set_params(fit_intercept=problem.intercept)
    return stopped_by(problem, model, features, labels)


def scikit_learn_sgd(problem: Problem, features: Any, labels: Any) -> Fit:
    import sklearn
    from sklearn.linear_model import SGDClassifier

    sklearn.set_config(assume_finite=True)
    model = SGDClassifier(
        loss="log_loss",
        penalty=problem.penalty,
        alpha=1 / len(labels),
        fit_intercept=False,
        tol=None,
        random_state=0,
    )
    return lambda epochs: model.set_params(max_iter=epochs).fit(features, labels).coef_


def cyanure(problem: Problem, features: Any, labels: Any, solver: str) -> Fit:
    from cyanure.estimators import Classifier

    def fit(iterations: float) -> Any:
        model = Classifier(
            loss="multiclass-logistic" if problem.loss == "softmax" else "logistic",
            penalty=problem.penalty,
            lambda_1=problem.penalty_weight(len(labels)),
            fit_intercept=False,
            solver=solver,
            max_iter=iterations,
            tol=NO_TOLERANCE,
            duality_gap_interval=iterations,  # spares it the stopping checks
            n_threads=CORES,
            verbose=False,
            safe=False,
        )
        return model.fit(features, labels).coef_.T

    return fit


def snap_ml(problem: Problem, features: Any, labels: Any, form: str) -> Fit:
    import snapml

    if form == "primal":
        features = by_columns(features)
    if problem.loss == "hinge":
        model = snapml.SupportVectorMachine()
    else:
        model = snapml.LogisticRegression(dual=form == "dual", penalty=problem.penalty)
    model.set_params(regularizer=1 / inverse_strength(problem, labels))

    def fit(iterations: float) -> Any:
        model.set_params(max_iter=iterations, tol=NO_TOLERANCE, n_jobs=CORES)
        model.fit(features, labels)
        return model.coef_.ravel()

    return fit


def skglm(problem: Problem, features: Any, labels: Any, solver: str) -> Fit:
    from skglm import GeneralizedLinearEstimator, datafits, penalties, solvers

    features = by_columns(features)

    def fit(tolerance: float) -> Any:
        kind = getattr(solvers, solver)
        method = kind(tol=tolerance, max_iter=NO_COUNT, fit_intercept=problem.intercept)
        datafit = datafits.Quadratic() if problem.loss == "squared" else datafits.Logistic()
        penalty = penalties.L1(problem.penalty_weight(len(labels)))
        model = GeneralizedLinearEstimator(datafit, penalty, method)
        return weights_of(problem, model.fit(features, labels))

    return fit


def celer(problem: Problem, features: Any, labels: Any, solver: str) -> Fit:
    from celer import Lasso, celer_path

    if problem.path:
        return along_path(problem, partial(celer_path, pb="lasso", prune=True), features, labels)
    model = Lasso(problem.penalty_weight(len(labels)), fit_intercept=problem.intercept)
    return stopped_by(problem, model, by_columns(features), labels.astype(features.dtype))


def glum(problem: Problem, features: Any, labels: Any, solver: str) -> Fit:
    from glum import GeneralizedLinearRegressor

    model = GeneralizedLinearRegressor(
        family={"squared": "normal", "logistic": "binomial"}.get(problem.loss, problem.loss),
        alpha=problem.penalty_weight(len(labels)),
        l1_ratio=float(problem.penalty == "l1"),
        fit_intercept=problem.intercept,
        solver=solver,
    )
    targets = (labels > 0 if problem.loss == "logistic" else labels).astype(features.dtype)
    if sparse.issparse(features):
        features = by_columns(features)
    return stopped_by(problem, model, features, targets, tol="gradient_tol")


def warm_starts(problem: Problem, labels: Any, solver: str) -> Any:
    """The penalties to solve for in turn. A path solver may be faster for a few stronger ones."""
    if problem.path:
        return np.array(problem.path)
    doublings = np.arange(4 if solver == "path" else 0, -1, -1)
    return problem.penalty_weight(len(labels)) * 2.0**doublings


def adelie(problem: Problem, features: Any, labels: Any, solver: str) -> Fit:
    from adelie import glm, grpnet, matrix

    make = {"squared": glm.gaussian, "logistic": glm.binomial, "poisson": glm.poisson}[problem.loss]
    family = make((labels > 0 if problem.loss == "logistic" else labels).astype(features.dtype))
    wrap = matrix.sparse if sparse.issparse(features) else matrix.dense
    columns = wrap(by_columns(features), n_threads=CORES)
    path = warm_starts(problem, labels, solver).astype(features.dtype)

    def fit(tolerance: float) -> Any:
        state = grpnet(
            columns,
            family,
            lmda_path=path,
            tol=tolerance,
            irls_tol=tolerance,
            intercept=problem.intercept,
            early_exit=False,
            n_threads=CORES,
            progress_bar=False,
        )
        wanted = slice(-max(len(problem.path), 1), None)
        weights, intercepts = state.betas[wanted].toarray(), state.intercepts[wanted]
        return np.column_stack([weights, intercepts]) if problem.intercept else weights

    return fit


GLMNET = """function(x, y, family, lambda, intercept, thresh, wanted) {
  fit <- glmnet::glmnet(x, y, family, lambda = lambda, standardize = FALSE, intercept = intercept,
                        thresh = thresh)
  betas <- if (is.list(fit$beta)) fit$beta else list(fit$beta)
  last <- tail(seq_along(fit$lambda), wanted)
  weights <- do.call(cbind, lapply(betas, function(beta) as.matrix(beta[, last])))
  rbind(weights, matrix(fit$a0, length(betas))[, last])
}"""


def glmnet(problem: Problem, features: Any, labels: Any, solver: str) -> Fit:
    from rpy2 import robjects
    from rpy2.robjects.numpy2ri import numpy2rpy

    def to_r(array: Any) -> Any:
        return numpy2rpy(array) if array.ndim > 1 else robjects.r.c(numpy2rpy(array))

    if sparse.issparse(features):
        part = by_columns(features)
        parts = map(to_r, (part.indices, part.indptr, part.data, np.array(part.shape)))
        build = "function(i, p, x, n) Matrix::sparseMatrix(i + 1, p = p, x = x, dims = n)"
        columns = robjects.r(build)(*parts)
    else:
        columns = to_r(features)
    names = {"squared": "gaussian", "logistic": "binomial", "softmax": "multinomial"}
    family = names.get(problem.loss, problem.loss)
    targets, path = to_r(labels.astype(np.float64)), to_r(warm_starts(problem, labels, solver))
    solve = robjects.r(GLMNET)

    def fit(tolerance: float) -> Any:
        settings = problem.intercept, tolerance, max(len(problem.path), 1)
        weights = np.array(solve(columns, targets, family, path, *settings)).T
        return weights if problem.intercept else weights[:, :-1]

    return fit


def by_columns(features: Any) -> Any:
    return features.tocsc() if sparse.issparse(features) else np.asfortranarray(features)
