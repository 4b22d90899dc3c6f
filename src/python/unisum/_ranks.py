"""Agreement between ranks on what Python checks, so that none is left waiting for another."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any, TypeVar

from unisum import _core
from unisum._options import as_words

T = TypeVar("T")


@dataclass(frozen=True)
class Ranks:
    comm: Any  # an mpi4py communicator, or None for this process alone

    def __post_init__(self) -> None:
        if self.comm is not None and not hasattr(self.comm, "py2f"):
            raise ValueError(f"comm needs an mpi4py communicator, but got {self.comm!r}")

    @property
    def handle(self) -> int | None:
        return None if self.comm is None else int(self.comm.py2f())

    def gather(self, mine: T) -> list[T]:
        return [mine] if self.comm is None else list(self.comm.allgather(mine))

    def coordinators(self, mine: T) -> T:
        return mine if self.comm is None else self.comm.bcast(mine)

    @contextmanager
    def together(self) -> Iterator[None]:
        """If the body, which makes no collective call, raises on any rank, all raise."""
        try:
            yield
        except BaseException as error:
            self.gather((ValueError if isinstance(error, ValueError) else RuntimeError, str(error)))
            raise
        faults: list[tuple[type[Exception], str] | None] = self.gather(None)
        for rank, fault in enumerate(faults):
            if fault:
                raise fault[0](f"rank {rank}: {fault[1]}")

    def agreed_options(self, options: Mapping[str, object]) -> _core.TrainOptions:
        first, *others = self.gather(as_words(options))
        for words in others:
            if words != first:
                differing = " ".join(sorted(set(words) ^ set(first)))
                raise ValueError(f"the options differ between ranks: {differing}")
        return _core.TrainOptions.parse(first)
