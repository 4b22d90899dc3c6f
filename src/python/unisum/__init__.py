"""Models that are provably near the optimum, with no step size, on one core or a cluster."""

from typing import TYPE_CHECKING

from unisum import _core
from unisum._minimize import minimize
from unisum._run import Result

if TYPE_CHECKING:
    from unisum._estimators import Classifier, Regressor

__all__ = ["Classifier", "Regressor", "Result", "minimize"]
__version__: str = _core.version


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


if not TYPE_CHECKING:  # A type checker would take any name to exist.

    def __getattr__(name: str) -> object:
        """Puts off scikit-learn, which takes a second to import and which `minimize` can spare."""
        if name not in ("Classifier", "Regressor"):
            raise AttributeError(f"module 'unisum' has no attribute {name!r}")
        from unisum import _estimators

        return getattr(_estimators, name)
