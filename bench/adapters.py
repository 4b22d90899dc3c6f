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


def liblinear(problem: Problem, features: Any, labels: Any, options: str) -> Fit:
    from liblinear import liblinearutil

    converted = liblinearutil.problem(labels, sparse.csr_matrix(features))

    def fit(tolerance: float) -> Any:
        ctypes.CDLL(None).srand(1)  # it shuffles with rand(); start as a new process would
        model = liblinearutil.train(converted, f"{options} -c 1 -e {tolerance} -q")
        return np.ctypeslib.as_array(model.w, (features.shape[1],)).copy()

    return fit


def liblinear_multicore(problem: Problem, features: Any, labels: Any, options: str) -> Fit:
    return liblinear(problem, features, labels, f"{options} -m {CORES}")


def scikit_learn(problem: Problem, features: Any, labels: Any, solver: str) -> Fit:
    import sklearn
    from sklearn.linear_model import LogisticRegression

    sklearn.set_config(assume_finite=True)
    if solver == "newton-cholesky" and sparse.issparse(features):
        features = features.toarray()  # it builds the Hessian faster from dense rows
    model = LogisticRegression(
        solver=solver, l1_ratio=float(problem.penalty == "l1"), fit_intercept=False, random_state=0
    )

    def fit(setting: float) -> Any:
        if isinstance(setting, int):
            model.set_params(max_iter=setting, tol=NO_TOLERANCE)
        else:
            model.set_params(max_iter=NO_COUNT, tol=setting)
        return model.fit(features, labels).coef_

    return fit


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
            lambda_1=1 / len(labels),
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

    def fit(iterations: float) -> Any:
        model.set_params(max_iter=iterations, tol=NO_TOLERANCE, n_jobs=CORES)
        model.fit(features, labels)
        return model.coef_.ravel()

    return fit


def skglm(problem: Problem, features: Any, labels: Any, solver: str) -> Fit:
    from skglm import GeneralizedLinearEstimator, datafits, penalties, solvers

    features = by_columns(features)

    def fit(tolerance: float) -> Any:
        method = getattr(solvers, solver)(tol=tolerance, max_iter=NO_COUNT, fit_intercept=False)
        penalty = penalties.L1(1 / len(labels))
        model = GeneralizedLinearEstimator(datafits.Logistic(), penalty, method)
        return model.fit(features, labels).coef_

    return fit


def by_columns(features: Any) -> Any:
    return features.tocsc() if sparse.issparse(features) else np.asfortranarray(features)
