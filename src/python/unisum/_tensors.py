"""A module's tensors as one vector of doubles, and a user's tensors as rows."""

import zlib
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.utils._pytree import tree_leaves, tree_map

from unisum._minimize import Vector


def as_reals(tensors: Sequence[Tensor]) -> list[Tensor]:
    views = (tensor.detach().resolve_conj() for tensor in tensors)
    return [torch.view_as_real(view) if view.is_complex() else view for view in views]


def paired(reals: Sequence[Tensor], vector: Vector) -> Iterator[tuple[Tensor, Tensor]]:
    """Each tensor, with a view of its part of the vector."""
    parts = torch.from_numpy(vector).split([tensor.numel() for tensor in reals])
    return ((tensor, part.view(tensor.shape)) for tensor, part in zip(reals, parts, strict=False))


def flatten(tensors: Sequence[Tensor]) -> Vector:
    reals = as_reals(tensors)
    vector = np.empty(sum(tensor.numel() for tensor in reals))
    for tensor, part in paired(reals, vector):
        part.copy_(tensor)
    return vector


def as_matrices(tensors: Sequence[Tensor]) -> list[tuple[int, int]]:
    """The first dimension by all others, so a convolution has a row for each filter."""
    return [(each.shape[:1].numel(), each.shape[1:].numel()) for each in as_reals(tensors)]


def assign(tensors: Sequence[Tensor], vector: Vector) -> None:
    for tensor, part in paired(as_reals(tensors), vector):
        tensor.copy_(part)


def writable(tensors: Iterable[Tensor]) -> list[Tensor]:
    """A sparse or an expanded tensor cannot be, so it is taken for a constant."""
    return [each for each in tensors if each.layout == torch.strided and 0 not in each.stride()]


def saved_buffers(module: nn.Module) -> list[Tensor]:
    """Those that a state_dict holds. The others are constants or caches."""
    saved = module.state_dict()
    return writable(buffer for name, buffer in module.named_buffers() if name in saved)


def count_rows(inputs: Any, targets: Any) -> int:
    first, *others = (len(leaf) for leaf in tree_leaves([inputs, targets]))
    if differing := [count for count in others if count != first]:
        raise ValueError(f"there are {differing[-1]} labels or other inputs for {first} rows")
    return first


def take(data: Any, rows: Tensor) -> Any:
    return tree_map(lambda leaf: leaf[rows], data)


def checksum(inputs: Any, targets: Any) -> int:
    """A sum over the rows, so that it does not depend on how ranks share them."""
    sums = [0] * count_rows(inputs, targets)
    for leaf in tree_leaves([inputs, targets]):
        if isinstance(leaf, Tensor) and leaf.layout == torch.strided and leaf.numel() > 0:
            content = leaf.detach().contiguous().view(-1).view(torch.uint8).numpy()
            sums = list(map(zlib.crc32, content.reshape(len(sums), -1), sums))
    return sum(sums)
