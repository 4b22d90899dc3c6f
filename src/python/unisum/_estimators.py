"""Estimators in scikit-learn's manner."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray
from sklearn.base import ClassifierMixin, RegressorMixin
from sklearn.metrics import accuracy_score, r2_score
from sklearn.utils.metaestimators import available_if
from sklearn.utils.multiclass import check_classification_targets

from unisum import _core
from unisum._estimator import Estimator
from unisum._parameters import CLASS_LOSSES, PROBABILISTIC_LOSSES, Path
from unisum._ranks import Ranks
from unisum._rows import Rows, Shifts


def are_exact_doubles(classes: NDArray[Any]) -> bool:
    return classes.dtype.kind in "iuf" and bool(np.abs(classes.astype(float)).max() < 2**53)


def measured(
    metric: Callable[..., float], y: Any, predicted: NDArray[Any], weights: Any, exposure: Any
) -> float:
    """Rows of exposure 0 are left out."""
    if exposure is not None:
        exposed = np.asarray(exposure) > 0
        y, predicted = np.asarray(y)[exposed], predicted[exposed]
        weights = None if weights is None else np.asarray(weights)[exposed]
    return float(metric(y, predicted, sample_weight=weights))


def parse_classes(names: list[str]) -> NDArray[Any]:
    """Numbers if that is how the model sorted them, and else the text."""
    with suppress(ValueError):
        values = np.array(names, dtype=float)
        if are_exact_doubles(values) and np.all(np.diff(values) > 0):
            return values.astype(int) if np.all(values % 1 == 0) else values
    return np.array([False, True] if names == ["False", "True"] else names)


@dataclass(kw_only=True, repr=False, eq=False)
class Classifier(ClassifierMixin, Estimator):  # type: ignore[misc]
    """A linear classifier, or with `hidden` a network.

    It minimises the weighted mean of the loss, plus (l2 / 2) |w|^2 + l1 |w|_1. By default the loss
    is logistic or softmax, and l2 is 1 / rows, as is scikit-learn's C = 1. Parameters are the
    options of `unisum train --help`. After `fit`, `gap_` bounds F - F*.
    """

    __module__ = "unisum"

    class_weight: str | Mapping[Any, float] | None = None

    def predict(self, X: Any, *, offset: Any = None, exposure: Any = None) -> NDArray[Any]:
        places = self._predict(X, Shifts(offset, exposure))[:, 0].astype(int)
        labels: NDArray[Any] = self.classes_[places]
        return labels

    def decision_function(
        self, X: Any, *, offset: Any = None, exposure: Any = None
    ) -> NDArray[np.float64]:
        """A score for each class; with two classes one score, which is positive for the later."""
        scores = self._predict(X, Shifts(offset, exposure), scores=True)
        if scores.shape[1] == 2:
            return scores[:, 1] - scores[:, 0]
        return scores[:, 0] if scores.shape[1] == 1 else scores

    def _has_probabilities(self) -> bool:
        return self.loss is None or self.loss in PROBABILISTIC_LOSSES

    @available_if(_has_probabilities)  # type: ignore[untyped-decorator]
    def predict_proba(
        self, X: Any, *, offset: Any = None, exposure: Any = None
    ) -> NDArray[np.float64]:
        return self._predict(X, Shifts(offset, exposure), probabilities=True)

    def score(
        self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None, exposure: Any = None
    ) -> float:
        """The accuracy."""
        predicted = self.predict(X, offset=offset, exposure=exposure)
        return measured(accuracy_score, y, predicted, sample_weight, exposure)

    def _label(self, rows: Rows, y: Any, ranks: Ranks) -> dict[str, object]:
        with ranks.together():
            if self.loss not in (None, *CLASS_LOSSES):
                raise ValueError(
                    f"--loss '{self.loss}': it is not one of {', '.join(CLASS_LOSSES)}"
                )
            if len(y) > 0:
                check_classification_targets(y)
            own = np.unique(y)
        parts = [part for part in ranks.gather(own) if len(part)] or [own]
        if len({part.dtype.kind in "biuf" for part in parts}) > 1:
            raise ValueError("y: the labels are numbers on some ranks, and text on others")
        classes = np.unique(np.concatenate(parts))
        if len(classes) == 1:
            raise ValueError(
                f"y: a single class: every row has the label {classes[0]}, and a classifier needs "
                "more than one class"
            )

        self.classes_ = classes
        with ranks.together():
            if len(classes) > 0 and not are_exact_doubles(classes):
                # The core keeps such labels as text, in the order of that text.
                rows.class_names = classes.astype(str).tolist()
                if rows.class_names != sorted(rows.class_names):
                    raise ValueError("y: the labels are too large for doubles; give them as text")
                y = np.searchsorted(classes, y)
            rows.labels = rows.column(y, "labels")
        loss = self.loss or ("logistic" if len(classes) == 2 else "softmax")
        return {"loss": loss, "class_weight": self._class_weight()}

    def _class_weight(self) -> str | dict[Any, float] | None:
        """With keys as the classes spell them: 1 also names True."""
        if not isinstance(self.class_weight, Mapping):
            return self.class_weight
        spelling = {label: label for label in self.classes_.tolist()}
        return {spelling.get(key, key): weight for key, weight in self.class_weight.items()} or None

    def _take_labels(self, model: _core.Model, path: Path) -> None:
        if not model.classes:
            raise ValueError(f"{path}: its loss is {model.loss}; load it with unisum.Regressor")
        self.classes_ = parse_classes(model.classes)
        if weights := model.class_weights().tolist():
            self.class_weight = dict(zip(self.classes_.tolist(), weights, strict=True))


@dataclass(kw_only=True, repr=False, eq=False)
class Regressor(RegressorMixin, Estimator):  # type: ignore[misc]
    """A linear regression, or with `hidden` a network.

    It minimises the weighted mean of the loss, plus (l2 / 2) |w|^2 + l1 |w|_1. By default the loss
    is (z - y)^2 / 2, or with an exposure Poisson's, and l2 is 1 / rows, as is Ridge's alpha = 1.
    Parameters are the options of `unisum train --help`. After `fit`, `gap_` bounds F - F*.
    """

    __module__ = "unisum"

    def predict(self, X: Any, *, offset: Any = None, exposure: Any = None) -> NDArray[np.float64]:
        return self._predict(X, Shifts(offset, exposure))[:, 0]

    def score(
        self, X: Any, y: Any, sample_weight: Any = None, *, offset: Any = None, exposure: Any = None
    ) -> float:
        """R squared."""
        predicted = self.predict(X, offset=offset, exposure=exposure)
        return measured(r2_score, y, predicted, sample_weight, exposure)

    def _label(self, rows: Rows, y: Any, ranks: Ranks) -> dict[str, object]:
        with ranks.together():
            if self.loss in CLASS_LOSSES:
                raise ValueError(f"--loss {self.loss} is for classes; use unisum.Classifier")
            rows.labels = rows.column(y, "labels")
        exposed = rows.exposures is not None
        return {"loss": self.loss or ("poisson" if any(ranks.gather(exposed)) else "squared")}

    def _take_labels(self, model: _core.Model, path: Path) -> None:
        if model.classes:
            raise ValueError(f"{path}: its loss is {model.loss}; load it with unisum.Classifier")
