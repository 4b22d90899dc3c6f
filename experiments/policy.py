"""C-SAGA on policy evaluation in a random Markov decision process, after Zhang and Xiao."""

import numpy as np

from datasets.formats import read_transitions
from experiments import composite, optima
from experiments.findings import Claim, Findings, seeds
from experiments.laboratory import Laboratory
from experiments.plot import Panel

DISCOUNT = 0.9
PROBLEM = ["--problem", "policy-evaluation", "--discount", DISCOUNT]


def run(laboratory: Laboratory) -> Findings:
    data = laboratory.catalogue.hdf5("random-mdp")
    transitions = read_transitions(data)
    repeats = laboratory.repeats or 3
    options = [*PROBLEM, "--epochs", composite.EPOCHS]
    comparison = laboratory.compare(
        "policy", data, composite.METHODS, *options, "--optimum", 0, "--repeats", repeats
    )
    errors = composite.relative(comparison.errors("epochs"), comparison.first_error)

    solution = optima.lstd(transitions, DISCOUNT)
    distances = {
        label: np.linalg.norm(laboratory.weights(label, data, method, *options) - solution)
        / np.linalg.norm(solution)
        for label, method in composite.METHODS.items()
    }
    return Findings(
        f"Discount {DISCOUNT} on the {len(transitions.rewards):,} transitions of {data.name}. The "
        f"error is F/F(0), as F* = 0. Default steps and batches, {seeds(repeats)}. The distance is "
        "from one seed's last point to the direct LSTD solution, relative to that solution's norm.",
        [*composite.HEADER, "distance to LSTD"],
        [[*composite.figures(each, errors[each]), f"{distances[each]:.1e}"] for each in errors],
        [
            composite.claim(errors, "csaga"),
            Claim(
                f"csaga ends within {composite.TARGET:.0e} of the LSTD solution",
                bool(distances["csaga"] <= composite.TARGET),
                f"{distances['csaga']:.1e}",
            ),
        ],
        [Panel(data.name, "epochs", "F/F(0)", errors, x_scale="linear")],
    )
