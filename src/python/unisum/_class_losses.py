"""PyTorch's losses over classes divide by the targets' total weight, and not by the rows."""

from collections.abc import Callable
from inspect import signature
from typing import Any

from torch import Tensor
from torch.nn.functional import cross_entropy, nll_loss
from torch.overrides import TorchFunctionMode


def total_weight(given: dict[str, Any]) -> float:
    """What such a loss would divide by: class weights count, and ignored targets do not."""
    target: Tensor = given["target"]
    counted = target[target != given["ignore_index"]]
    return float(len(counted) if given["weight"] is None else given["weight"][counted].sum())


class ClassLosses(TorchFunctionMode):  # type: ignore[misc]
    """Makes each mean over class targets inside a loss a share of that mean over all rows.

    With no `factors` it only records the total weight of each, in the order of the calls. With
    them, each becomes its sum times its factor.
    """

    def __init__(self, factors: list[float] | None = None) -> None:
        super().__init__()
        self.factors = factors
        self.weights: list[float] = []

    def __torch_function__(
        self, function: Callable[..., Any], _types: Any, args: Any = (), kwargs: Any = None
    ) -> Any:
        if function not in (cross_entropy, nll_loss):
            return function(*args, **(kwargs or {}))
        call = signature(function).bind(*args, **(kwargs or {}))
        call.apply_defaults()
        given = call.arguments
        if given["reduction"] != "mean" or given["target"].is_floating_point():
            return function(**given)
        number = len(self.weights)
        self.weights.append(total_weight(given))
        if self.factors is not None and number >= len(self.factors):
            raise ValueError("the loss must take the same means over classes on any rows")
        factor = 1 if self.factors is None else self.factors[number]
        return factor * function(**given | {"reduction": "sum"})
