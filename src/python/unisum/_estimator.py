"""What the classifier and the regressor share."""

import json
import os
import warnings
from dataclasses import dataclass, fields
from numbers import Integral
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import BaseEstimator
from sklearn.exceptions import ConvergenceWarning
from sklearn.utils import check_random_state
from sklearn.utils.validation import check_array, check_is_fitted, column_or_1d, validate_data
from typing_extensions import Self

from unisum import _core
from unisum._fitted import Fitted
from unisum._frames import TABLE_OPTIONS, FrameRows, columns_of_matrix, is_frame
from unisum._options import as_words, refuse_unknown
from unisum._parameters import Parameters, Path
from unisum._penalties import bounds_by_feature, by_feature, groups_file, parameters_of
from unisum._ranks import Ranks
from unisum._rows import Rows, Shifts
from unisum._run import conclude

# The core looks for NaNs itself, on all threads.
FEATURES = {
    "accept_sparse": "csr",
    "dtype": [np.float64, np.float32, np.uint8],
    "ensure_all_finite": False,
}
LABELS = {"dtype": None, "ensure_2d": False, "ensure_all_finite": False, "ensure_min_samples": 0}
# With standard errors: the fitted attributes, and the columns of the first after the names.
INFERRED = (
    "coefficients_",
    "standard_errors_",
    "intercept_standard_error_",
    "deviance_",
    "dispersion_",
)
FIGURES = ("estimate", "standard_error", "z", "p", "low", "high")


@dataclass(kw_only=True, repr=False, eq=False)
class Estimator(Parameters, BaseEstimator):  # type: ignore[misc]
    """Each parameter is the option of `unisum train` of that name, and None takes its default."""

    # These have scikit-learn's names, or show their defaults.
    fit_intercept: bool = True
    random_state: int | np.random.RandomState | None = None
    method: str | None = "auto"
    tol: float | None = 1e-4

    # By a feature's name or its place from 0, or with a value for each feature.
    penalty_factors: Any = None
    bounds: Any = None
    groups: Any = None

    # For a data frame. Columns go by name or by place from 0.
    text: Any = None  # columns
    categorical: Any = None
    ignore: Any = None
    cross: Any = None  # pairs of columns
    bins: Any = None  # a mapping from columns to counts

    def __new__(cls, *_: Any, **parameters: Any) -> Self:
        if cls.__module__ == "unisum":  # A subclass may take anything.
            refuse_unknown(parameters, cls._get_param_names())
        return object.__new__(cls)

    def fit(
        self,
        X: Any,
        y: Any,
        sample_weight: Any = None,
        *,
        offset: Any = None,
        exposure: Any = None,
        comm: Any = None,
    ) -> Self:
        """A row's score gains its offset, and the logarithm of its exposure.

        With an mpi4py communicator, every rank passes its own rows and gets the whole model.
        """
        ranks = Ranks(comm)
        self.__dict__.pop("_fitted", None)
        with ranks.together():
            as_table = self._needs_coding(X)
        as_table = any(ranks.gather(as_table))
        with ranks.together():
            if as_table:
                rows, y = self._take_frame(
                    X, y, weight=sample_weight, offset=offset, exposure=exposure
                )
            else:
                rows, y = self._take_matrix(X, y, fewest=1 if comm is None else 0)
            if sample_weight is not None:
                rows.weights = rows.column(sample_weight, "weights")
            rows.score_offsets, rows.exposures = Shifts(offset, exposure).columns(rows.count)
            seed = self._seed()
            options = self._options(rows)
        if any(names != rows.feature_names for names in ranks.gather(rows.feature_names)):
            raise ValueError("X: the columns' names differ between ranks")
        options |= self._label(rows, y, ranks) | {"seed": ranks.coordinators(seed)}

        with groups_file(self.groups, rows, ranks) as options["groups"]:
            run = _core.train(rows, ranks.agreed_options(options), ranks.handle)
        model, result = conclude(run, ranks)
        self._adopt(Fitted(model, takes_tables=as_table))
        self.notices_ = run.notices
        self.objective_, self.gap_ = result.objective, result.gap
        self.history_, self.summary_ = result.history, result.summary
        self.n_iter_ = result.summary["iterations"]
        if result.message:
            warnings.warn(result.message, ConvergenceWarning, stacklevel=2)
        return self

    def save(self, path: Path) -> None:
        """Writes a model file of the command line. Under MPI, call it on one rank."""
        check_is_fitted(self)
        self._fitted.model.save(os.fspath(path))

    @classmethod
    def load(cls, path: Path) -> Self:
        """Reads a model file or a checkpoint of the command line."""
        model = _core.Model.load(os.fspath(path))
        facts = json.loads(model.facts())
        estimator = cls(
            loss=model.loss,
            l2=model.l2,
            l1=model.l1 or None,
            fit_intercept=model.has_intercept,
            constraint=model.constraint or None,
            standardize=model.standardized,
            hidden=tuple(model.hidden) or None,
            activation=model.activation or None,
            standard_errors=facts.get("standard_errors"),
            **parameters_of(facts, bool(model.feature_names)),
        )
        estimator._take_labels(model, path)
        estimator._adopt(Fitted(model, takes_tables=True))
        estimator.n_features_in_ = model.features
        if model.feature_names:
            estimator.feature_names_in_ = np.array(model.feature_names, dtype=object)
        return estimator

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "_fitted")

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.sparse = True
        return tags

    @property
    def feature_names_(self) -> NDArray[np.object_]:
        """The names that go with the weights, such as "zone=rural"; empty if the data had none."""
        check_is_fitted(self)
        return np.array(self._fitted.feature_names, dtype=object)

    def _needs_coding(self, X: Any) -> bool:
        if hasattr(X, "collect_schema") and not is_frame(X):
            raise ValueError("X: is a lazy frame; call its collect() first")
        asked = [name for name in TABLE_OPTIONS if getattr(self, name) is not None]
        if asked and not is_frame(X):
            raise ValueError(f"{asked[0]} needs X as a data frame, such as one of pandas or Polars")
        return is_frame(X) and (bool(asked) or columns_of_matrix(X) is None)

    def _take_matrix(self, X: Any, y: Any, fewest: int) -> tuple[Rows, Any]:
        features = FEATURES | {"ensure_min_samples": fewest}
        X, y = validate_data(self, X, y, validate_separately=(features, LABELS))
        rows = Rows.of(X)
        rows.feature_names = list(getattr(self, "feature_names_in_", []))
        return rows, column_or_1d(y, warn=True)

    def _take_frame(self, X: Any, y: Any, **attributes: Any) -> tuple[Rows, Any]:
        if not is_frame(X):
            raise ValueError("X: is a data frame that needs coding on some ranks, but not here")
        if not (self.groups is None or isinstance(self.groups, str | os.PathLike)):
            raise ValueError(
                "groups: each column of this frame is a group; to choose others, give a file"
            )
        labels = column_or_1d(check_array(y, input_name="y", **LABELS), warn=True)
        if labels.dtype.kind == "f" and not np.isfinite(labels).all():
            raise ValueError(f"y: row {np.argmin(np.isfinite(labels))} is not a finite number")
        rows = FrameRows.of_frame(X, len(labels), label=y, **attributes)
        self.n_features_in_ = rows.features
        self.feature_names_in_ = np.array(rows.feature_names, dtype=object)
        return rows, labels

    def _label(self, rows: Rows, y: Any, ranks: Ranks) -> dict[str, object]:
        """Collective: fills in the rows' labels, and returns the options that go with them."""
        raise NotImplementedError

    def _take_labels(self, model: _core.Model, path: Path) -> None:
        """Refuses a model of the other kind."""
        raise NotImplementedError

    def _adopt(self, fitted: Fitted) -> None:
        self._fitted = fitted
        for stale in ("coef_", "intercept_", "coefs_", "intercepts_", *INFERRED):
            self.__dict__.pop(stale, None)
        if self.standard_errors:
            self._adopt_inference(json.loads(fitted.model.facts()))
        layers = [fitted.layer(number) for number in range(len(fitted.model.hidden) + 1)]
        if fitted.model.hidden:
            self.coefs_ = [weights.T for weights, _ in layers]
            self.intercepts_ = [intercept for _, intercept in layers]
        elif fitted.model.classes:
            self.coef_, self.intercept_ = layers[0]
        else:
            self.coef_, self.intercept_ = (part[0] for part in layers[0])

    def _adopt_inference(self, facts: dict[str, Any]) -> None:
        table = {part: np.array(facts[f"coefficient_{part}"], dtype=float) for part in FIGURES}
        self.coefficients_ = {"name": np.array(facts["coefficient_name"], dtype=object), **table}
        errors, first = table["standard_error"], int(facts["has_intercept"])
        self.standard_errors_ = errors[first:]
        self.intercept_standard_error_ = errors[0] if first else 0.0
        self.deviance_, self.dispersion_ = np.array([facts["deviance"], facts["dispersion"]], float)

    def _seed(self) -> int:
        if self.random_state is None or isinstance(self.random_state, Integral):
            return int(self.random_state or 0)
        return int(check_random_state(self.random_state).randint(2**31))

    def _options(self, rows: Rows) -> dict[str, object]:
        options = {field.name: getattr(self, field.name) for field in fields(Estimator)}
        del options["random_state"]
        options["no_intercept"] = not options.pop("fit_intercept")
        if np.size(options["hidden"]) == 0:
            options["hidden"] = None
        options["penalty_factors"] = by_feature(self.penalty_factors, rows, "penalty_factors")
        options["bounds"] = bounds_by_feature(self.bounds, rows)
        return options | (rows.table_options(options) if isinstance(rows, FrameRows) else {})

    def _predict(
        self, X: Any, shifts: Shifts, probabilities: bool = False, scores: bool = False
    ) -> NDArray[np.float64]:
        check_is_fitted(self)
        if self._reads_as_table(X):
            given = [len(np.atleast_1d(values)) for values in shifts if values is not None]
            rows: Rows = FrameRows.of_frame(X, given[0] if given else 0)
        else:
            rows = Rows.of(validate_data(self, X, reset=False, **FEATURES))
        rows.score_offsets, rows.exposures = shifts.columns(rows.count)
        threads = _core.TrainOptions.parse(as_words({"threads": self.threads})).threads
        return self._fitted.predict(rows, probabilities, scores, threads)

    def _reads_as_table(self, X: Any) -> bool:
        """A frame that already has the model's features, in their order, needs no coding."""
        if not (self._fitted.takes_tables and is_frame(X) and self._fitted.feature_names):
            return False
        names = self._fitted.feature_names
        return columns_of_matrix(X) != names or list(self.feature_names_in_) != names
