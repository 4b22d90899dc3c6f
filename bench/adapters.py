"""Each peer library behind one signature.

An adapter converts the data, outside the clock, and returns the function to time. That takes a
stopping setting and returns the weights. Libraries are imported late: any may be missing.
"""

import ctypes
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import sparse

from bench.problems import Problem
from bench.processes import CORES

Fit = Callable[[float], Any]

NO_TOLERANCE = 1e-30  # for solvers that are stopped by a count, some of which refuse zero
NO_COUNT = 100_000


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
    if solver == "newton-cholesky" and sparse.issparse(features) and problem.loss != "poisson":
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
    from celer import Lasso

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


def by_columns(features: Any) -> Any:
    return features.tocsc() if sparse.issparse(features) else np.asfortranarray(features)
