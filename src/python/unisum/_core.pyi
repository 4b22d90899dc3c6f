from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

from unisum._minimize import FiniteSum
from unisum._rows import Rows

version: str

class Model:
    loss: str
    l2: float
    l1: float
    constraint: str
    has_intercept: bool
    standardized: bool
    features: int
    classes: list[str]
    feature_names: list[str]
    activation: str
    hidden: list[int]
    @staticmethod
    def load(path: str, /) -> Model: ...
    def save(self, path: str, /) -> None: ...
    def class_weights(self) -> NDArray[np.float64]: ...
    def weights(self, layer: int, /) -> NDArray[np.float64]: ...
    def intercept(self, layer: int, /) -> NDArray[np.float64]: ...
    def facts(self) -> str: ...
    def predict(
        self, rows: Rows, probabilities: bool, scores: bool, threads: int, /
    ) -> tuple[NDArray[np.float64], int, list[str]]: ...

class TrainOptions:
    threads: int
    @staticmethod
    def parse(words: list[str], /) -> TrainOptions: ...

class Run:
    model: Model | None
    summary: str
    message: str
    history: list[str]
    notices: list[str]
    warnings: list[str]

def describe(stream: object, /) -> tuple[list[str], list[str]]: ...
def train(rows: Rows, options: TrainOptions, comm: int | None, /) -> Run: ...
def minimize(
    finite_sum: FiniteSum,
    options: TrainOptions,
    comm: int | None,
    wants_stop: Callable[[], bool],
    /,
) -> Run: ...
