"""What csaga gains from its preconditioned steps, and from a second thread."""

from functools import partial
from statistics import median

import numpy as np

from bench.program import ONE_CORE, THREADS
from bench.report import Outcome, Section, Verdict, duration
from bench.timing import interleave
from bench.workbench import Workbench
from datasets.formats import read_transitions

METHOD = ("--method", "csaga", "--no-intercept")
PORTFOLIO = ("--problem", "mean-variance", "--risk-aversion", 0.2)
POLICY = ("--problem", "policy-evaluation", "--discount")
TOLERANCE = 1e-6

# The data, the discount and l2.
WALKS = (
    ("narrow-walk", 0.9, 0),
    ("narrow-walk", 0.9, 0.01),
    ("wide-walk", 0.9, 0),
    ("wide-walk", 0.99, 0),
)
# The data, the problem and the epochs.
TIMED = (
    ("generated-returns", PORTFOLIO, 100),
    ("wide-returns", PORTFOLIO, 10),
    ("dense-mdp", (*POLICY, 0.9), 30),
    ("tabular-mdp", (*POLICY, 0.9), 30),
)


def measure_steps(bench: Workbench) -> Section:
    method = f"To --tol {TOLERANCE:g}. The error is the relative distance from a direct solve."
    section = Section("csaga's steps for a policy", method)
    for name, discount, l2 in WALKS:
        data = bench.catalogue.hdf5(name)
        features, rewards, following = (part.astype(float) for part in read_transitions(data))
        jacobian = features.T @ (features - discount * following) / len(rewards)
        hessian = 2 * jacobian.T @ jacobian + l2 * np.eye(len(jacobian))
        slope = 2 * jacobian.T @ (features.T @ rewards) / len(rewards)
        solution = np.linalg.lstsq(hessian, slope, rcond=None)[0]

        options = *METHOD, *POLICY, discount, "--l2", l2, "--tol", TOLERANCE
        plain = "--step", 1 / np.linalg.eigvalsh(hessian)[-1]
        for steps, more in (("by default", ()), ("steps of 1 / L", plain)):
            fit = bench.program.train(data, *options, *more)
            distance = np.linalg.norm(fit.weights.ravel() - solution) / np.linalg.norm(solution)
            walk = f"{name}, discount {discount}, l2 = {l2}"
            note = f"{fit.summary['status']} after {fit.summary['epochs']:.0f} epochs"
            section.outcomes.append(Outcome(walk, steps, error=float(distance), note=note))
    return section


def measure_threads(bench: Workbench) -> Section:
    section = Section("csaga on threads", "Solve times, as medians of interleaved runs.")
    for name, problem, epochs in TIMED:
        options = *METHOD, *problem, "--epochs", epochs, "--tol", 0
        train = partial(bench.program.train, bench.catalogue.hdf5(name), *options)
        runs = [partial(train, layout=layout) for layout in (THREADS, ONE_CORE)]
        shared, alone = (
            median(fit.solve_seconds for fit in fits) for fits in interleave(runs, bench.repeats)
        )
        title = f"{name}, {epochs} epochs: {THREADS.name} against one core"
        section.verdicts.append(Verdict(title, duration(shared), duration(alone), alone / shared))
    return section
