"""Trains a torch.nn.Module through `unisum.minimize`. Only this module needs PyTorch."""

import zlib
from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn.modules.batchnorm import _BatchNorm
from torch.utils._pytree import tree_map_only

from unisum._minimize import Vector, minimize
from unisum._ranks import Ranks
from unisum._run import Result

__all__ = ["fit"]


def _paired(tensors: Sequence[Tensor], vector: Vector) -> Iterator[tuple[Tensor, Tensor]]:
    """Each tensor, with a view of its part of the vector."""
    parts = torch.from_numpy(vector).split([tensor.numel() for tensor in tensors])
    return ((tensor, part.view(tensor.shape)) for tensor, part in zip(tensors, parts, strict=False))


def _flatten(tensors: Sequence[Tensor]) -> Vector:
    vector = np.empty(sum(tensor.numel() for tensor in tensors))
    for tensor, part in _paired(tensors, vector):
        part.copy_(tensor.detach())
    return vector


def _assign(tensors: Sequence[Tensor], vector: Vector) -> None:
    for tensor, part in _paired(tensors, vector):
        tensor.detach().copy_(part)


def _buffers(module: nn.Module) -> list[Tensor]:
    """Those that a state_dict holds. The others are constants or caches."""
    saved = module.state_dict()
    return [buffer for name, buffer in module.named_buffers() if name in saved]


def fit(
    module: nn.Module,
    loss: Callable[[Any, Any], Tensor],
    inputs: Any,
    targets: Any,
    *,
    comm: Any = None,
    chunk: int = 256,
    **options: Any,
) -> Result:
    """Trains the module in place, and leaves it the same on every rank.

    loss: takes the module's output and the targets, and returns their MEAN loss, as torch's do.
    inputs, targets: this rank's rows, as tensors or as anything that a tensor of rows indexes.
    chunk: the most rows in one forward pass.
    options: those of `unisum.minimize`.
    """
    ranks = Ranks(comm)
    with ranks.together():
        parameters = [parameter for parameter in module.parameters() if parameter.requires_grad]
        if len(inputs) != len(targets):
            raise ValueError(f"there are {len(targets)} labels for {len(inputs)} rows")
        if not parameters or chunk < 1:
            raise ValueError("the module needs a parameter to train, and chunk must be 1 or more")
    frozen = [parameter for parameter in module.parameters() if not parameter.requires_grad]
    _assign(frozen, ranks.coordinators(_flatten(frozen)))
    buffers = ranks.coordinators(_flatten(_buffers(module)))
    normalises = any(isinstance(part, _BatchNorm) for part in module.modules())

    def forward(rows: Tensor) -> Any:
        if len(rows) > 1 or not normalises:
            return module(inputs[rows])
        # One row has no variance, so the next few lend theirs.
        outputs = module(inputs[(rows + torch.arange(8)) % len(inputs)])
        return tree_map_only(Tensor, lambda output: output[:1], outputs)

    def value_and_gradient(x: Vector, rows: NDArray[np.int64]) -> tuple[float, Vector]:
        _assign(parameters, x)
        _assign(_buffers(module), buffers)
        module.zero_grad()
        # Dropout then draws the same masks after a resume.
        torch.default_generator.manual_seed(zlib.crc32(rows.tobytes() + x[-64:].tobytes()))
        total = 0.0
        for piece in torch.from_numpy(rows).tensor_split(-(-len(rows) // chunk)):
            value = len(piece) * loss(forward(piece), targets[piece])
            torch.autograd.backward(value)
            total += value.item()
        buffers[:] = _flatten(_buffers(module))
        return total, _flatten(
            [torch.zeros_like(p) if p.grad is None else p.grad for p in parameters]
        )

    start = _flatten(parameters)
    with torch.random.fork_rng(devices=[]), torch.enable_grad():
        result = minimize(
            value_and_gradient, start, len(inputs), comm=comm, buffers=buffers, **options
        )
    module.zero_grad()
    _assign(parameters, result.x)
    _assign(_buffers(module), ranks.coordinators(buffers))
    return result
