"""Absolute loss on the simplex, where the entropy geometry should win."""

from experiments import optima
from experiments.step_sweep import StepSweep

run = StepSweep(
    problem=["--loss", "absolute", "--constraint", "simplex"],
    data={"no noise": "robust-regression", "noise 0.01": "robust-regression-noisy"},
    optimum=optima.absolute_on_simplex,
    geometry="entropy",
    iterations=2_000,
    repeats=1,  # each truncated step takes several projections, so these runs are long
    target_error=0.05,
).run
