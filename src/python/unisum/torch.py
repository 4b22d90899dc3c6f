"""Trains a torch.nn.Module through `unisum.minimize`. Only this module needs PyTorch."""

import zlib
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn
from torch.nn.modules.batchnorm import _BatchNorm
from torch.utils._pytree import tree_map_only

from unisum._class_losses import ClassLosses
from unisum._minimize import Vector, minimize
from unisum._ranks import Ranks
from unisum._run import Result
from unisum._tensors import (
    as_matrices,
    assign,
    checksum,
    count_rows,
    flatten,
    saved_buffers,
    take,
    writable,
)

__all__ = ["fit"]


@dataclass(frozen=True)
class _Passes:
    """Runs the module over some of this rank's rows."""

    module: nn.Module
    inputs: Any
    count: int
    chunk: int
    norms: list[_BatchNorm]  # those that take their statistics from the batch

    def pieces(self, rows: NDArray[np.int64]) -> Sequence[Tensor]:
        # Dropout then draws the same masks at every point, and after a resume.
        torch.default_generator.manual_seed(zlib.crc32(rows.tobytes()))
        order = torch.from_numpy(rows)
        if self.norms:  # Neighbouring rows are often of one class.
            order = order[torch.randperm(len(rows))]
        pieces: Sequence[Tensor] = order.tensor_split(-(-len(rows) // self.chunk))
        return pieces

    def forward(self, rows: Tensor) -> Any:
        if len(rows) > 1 or not self.norms:
            return self.module(take(self.inputs, rows))
        # One row has no variance, so the next few lend theirs.
        outputs = self.module(take(self.inputs, (rows + torch.arange(8)) % self.count))
        return tree_map_only(Tensor, lambda output: output[:1], outputs)

    def class_factors(
        self, loss: Callable[[Any, Any], Tensor], targets: Any, ranks: Ranks
    ) -> list[float]:
        """Collective: for each mean over classes in the loss, all rows over their total weight."""
        weights = []
        with ranks.together(), torch.no_grad():
            for piece in self.pieces(np.arange(self.count)) if self.count else ():
                outputs = self.forward(piece)
                with ClassLosses() as losses:
                    loss(outputs, take(targets, piece))
                if not losses.weights:
                    break
                weights.append(losses.weights)
        everywhere = [each for part in ranks.gather(weights) for each in part]
        if len(set(map(len, everywhere))) > 1:
            raise ValueError("the loss must take the same means over classes on any rows")
        totals = [sum(column) for column in zip(*everywhere, strict=True)]
        if 0 in totals:
            raise ValueError("every target is ignored, or of a class of weight 0")
        rows = sum(ranks.gather(self.count))
        return [rows / total for total in totals]

    def settle_statistics(self, ranks: Ranks) -> None:
        """Collective: batch norm's running statistics become their means over all rows."""
        norms = [norm for norm in self.norms if norm.track_running_stats]
        if not norms:
            return
        momenta = [norm.momentum for norm in norms]
        with ranks.together(), torch.no_grad():
            for norm in norms:
                norm.reset_running_stats()
                norm.momentum = None  # A plain mean.
            try:
                for piece in self.pieces(np.arange(self.count)) if self.count else ():
                    self.forward(piece)
            finally:
                for norm, momentum in zip(norms, momenta, strict=True):
                    norm.momentum = momentum
        statistics: list[Any] = [each for n in norms for each in (n.running_mean, n.running_var)]
        means, counts = zip(*ranks.gather((flatten(statistics), self.count)), strict=True)
        assign(statistics, np.average(means, axis=0, weights=counts))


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
        Class weights and ignore_index count as they would in one call on all rows.
    inputs, targets: this rank's rows, as anything that a tensor of rows indexes, or a tuple or a
        dict of such.
    chunk: the most rows in one forward pass.
    options: those of `unisum.minimize`.
    """
    ranks = Ranks(comm)
    with ranks.together():
        parameters = [parameter for parameter in module.parameters() if parameter.requires_grad]
        frozen = writable(each for each in module.parameters() if not each.requires_grad)
        count = count_rows(inputs, targets)
        if not parameters or chunk < 1:
            raise ValueError("the module needs a parameter to train, and chunk must be 1 or more")
        norms = [
            each for each in module.modules() if isinstance(each, _BatchNorm) and each.training
        ]
        groups = parameters, frozen, saved_buffers(module)
        shapes = str([[tuple(tensor.shape) for tensor in group] for group in groups])
        content = checksum(inputs, targets) if options.get("checkpoint") else 0
    if len(set(ranks.gather((shapes, len(norms))))) > 1:
        raise ValueError("the modules differ between ranks, in shape or in what is frozen")
    identity = f"module {zlib.crc32(shapes.encode()):x}, rows {sum(ranks.gather(content)):x}"

    assign(frozen, ranks.coordinators(flatten(frozen)))
    start, first_buffers = flatten(parameters), flatten(saved_buffers(module))
    buffers = ranks.coordinators(first_buffers.copy())
    passes = _Passes(module, inputs, count, chunk, norms)

    def set_state(x: Vector, others: Vector) -> None:
        assign(parameters, x)
        assign(saved_buffers(module), others)
        module.zero_grad()

    def value_and_gradient(x: Vector, rows: NDArray[np.int64]) -> tuple[float, Vector]:
        set_state(x, buffers)
        total = 0.0
        for piece in passes.pieces(rows):
            outputs = passes.forward(piece)
            with ClassLosses([factor / len(piece) for factor in factors]):
                value = len(piece) * loss(outputs, take(targets, piece))
            torch.autograd.backward(value)
            total += value.item()
        buffers[:] = flatten(saved_buffers(module))
        return total, flatten(
            [torch.zeros_like(p) if p.grad is None else p.grad.to_dense() for p in parameters]
        )

    options = {"identity": identity, "matrices": as_matrices(parameters), **options}
    with torch.random.fork_rng(devices=[]), torch.enable_grad():
        try:
            factors = passes.class_factors(loss, targets, ranks)
            result = minimize(
                value_and_gradient, start, count, comm=comm, buffers=buffers, **options
            )
        except Exception:
            set_state(start, first_buffers)
            raise
        set_state(result.x, ranks.coordinators(buffers))
        passes.settle_statistics(ranks)
    assign(saved_buffers(module), ranks.coordinators(flatten(saved_buffers(module))))
    return result
