"""Any finite sum that Python can differentiate."""

import operator
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray
from typing_extensions import Unpack

from unisum import _core
from unisum._interrupts import interrupt_put_off
from unisum._options import refuse_unknown
from unisum._parameters import Options
from unisum._ranks import Ranks
from unisum._rows import packed
from unisum._run import Result, conclude

Vector = NDArray[np.float64]
Function = Callable[[Vector, NDArray[np.int64]], tuple[float, ArrayLike]]


@dataclass(frozen=True)
class FiniteSum:
    """As in minimize.h."""

    function: Function
    start: Vector
    rows: int
    convex: bool
    smooth: bool
    lower_bound: float | None
    unpenalised: int
    identity: str
    buffers: Vector
    matrices: list[tuple[int, int]]

    def __post_init__(self) -> None:
        if self.start.ndim != 1:
            raise ValueError(f"the start has the shape {self.start.shape}; give a vector")
        buffers = self.buffers
        if not (
            isinstance(buffers, np.ndarray) and buffers.dtype == float and buffers.flags.carray
        ):
            raise ValueError("buffers needs a writable, contiguous array of float64")

    def value_and_gradient(self, x: Vector, rows: NDArray[np.uint32]) -> tuple[float, Vector]:
        value, given = self.function(x, rows.astype(np.int64))
        value, gradient = float(value), packed(given, np.float64)
        if gradient.shape != self.start.shape:
            raise ValueError(f"the gradient has the shape {gradient.shape}, and x has {x.shape}")
        # A NaN from so large an input is the method's divergence, and no fault of the function.
        has_nan = np.isnan(value) or (np.isfinite(value) and np.isnan(gradient).any())
        if has_nan and np.abs(x).max() < 1e100:
            raise ValueError(f"the function gave a NaN, for the rows {rows}")
        return value, gradient


def minimize(
    function: Function,
    start: ArrayLike,
    rows: int,
    *,
    comm: Any = None,
    convex: bool = False,
    smooth: bool = True,
    lower_bound: float | None = None,
    unpenalised: int = 0,
    identity: str = "",
    buffers: Vector | None = None,
    matrices: Sequence[tuple[int, int]] = (),
    **options: Unpack[Options],
) -> Result:
    """Minimises the mean over all rows of f_i(x), plus the penalties.

    function: takes x and an array of this rank's row numbers, from 0. It returns the SUM of their
        f_i(x), and the sum of their gradients.
    rows: how many this rank has.
    comm: an mpi4py communicator, all of whose ranks make this call.
    convex: admits more methods, and a proven gap with l2 or a bounded constraint.
    smooth: whether the gradient has no jumps.
    lower_bound: on every f_i; the truncated model of aprox needs it.
    unpenalised: so many last coordinates escape the penalties and the constraint.
    identity: tells a checkpoint of other data from this one's.
    buffers: other numbers that the function updates, which checkpoints then keep.
    matrices: for low_rank, the shapes of the matrices that x begins with, each row by row.
    options: as for `unisum train`, such as method="svrg" or checkpoint="run.h5".
    """
    ranks = Ranks(comm)
    with ranks.together():
        refuse_unknown(options, Options.__annotations__)
        finite_sum = FiniteSum(
            function=function,
            start=packed(start, np.float64),
            rows=operator.index(rows),
            convex=bool(convex),
            smooth=bool(smooth),
            lower_bound=None if lower_bound is None else float(lower_bound),
            unpenalised=operator.index(unpenalised),
            identity=str(identity),
            buffers=np.empty(0) if buffers is None else buffers,
            matrices=[(operator.index(m), operator.index(n)) for m, n in matrices],
        )
    agreed = ranks.agreed_options(options)
    with interrupt_put_off(options.get("checkpoint") is not None) as interrupted:
        run = _core.minimize(finite_sum, agreed, ranks.handle, interrupted)
        return conclude(run, ranks)[1]
