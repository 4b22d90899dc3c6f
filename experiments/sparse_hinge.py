"""Hinge loss on features of very unequal frequency, where AdaGrad's geometry should win."""

from experiments import optima
from experiments.step_sweep import StepSweep

run = StepSweep(
    problem=["--loss", "hinge"],
    data={"no flips": "sparse-hinge", "5% flipped": "sparse-hinge-noisy"},
    optimum=optima.hinge,
    geometry="adagrad",
    iterations=20_000,
    repeats=3,
    target_error=0.2,
).run
