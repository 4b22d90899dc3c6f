"""The experiments' verdicts follow from the numbers, whichever way those fall."""

import math
from typing import Any

import numpy as np
import pytest

from datasets.formats import Rows
from experiments import optima, step_sweep, universal
from experiments.comparison import Comparison, Curve
from experiments.findings import Findings, beats


def by_decade(*errors: float) -> Curve:
    return Curve.of([10.0**power for power in range(len(errors))], np.array(errors)[:, None])


def verdicts(linear: Curve, truncated: Curve) -> list[bool]:
    """The Euclidean geometry stays at 0.5 for all steps, from a first error of 1."""
    flat = by_decade(*[0.5] * 6)
    curves = {"linear, euclidean": flat, "truncated, euclidean": flat}
    curves |= {"linear, entropy": linear, "truncated, entropy": truncated}
    findings = Findings("", [])
    step_sweep.record(findings, "case", curves, 1, ("euclidean", "entropy"))
    return [claim.holds for claim in findings.claims]


def run(objectives: list[float | None], step: float = 1, status: str = "budget") -> dict[str, Any]:
    trace = {"epochs": list(range(len(objectives))), "objective": objectives}
    return dict(method="sgd", step=step, status=status, objective=objectives[-1], trace=trace)


def comparison(*runs: dict[str, Any]) -> Comparison:
    record = {"reference": {"objective": 1}, "start_objective": 5, "runs": runs}
    return Comparison(record, {"label": "sgd"})


def test_robustness_needs_four_unbroken_decades_that_linear_lacks() -> None:
    narrow = by_decade(1, 0.1, 1, 9, 99, math.inf)
    assert verdicts(narrow, by_decade(1, 0.1, 0.1, 0.15, 0.1, 0.1)) == [False, True, True]
    assert verdicts(narrow, by_decade(1, 1, 0.1, 0.1, 0.1, 0.1)) == [False, False, True]
    assert verdicts(narrow, by_decade(0.1, 0.1, 0.2, 0.1, 0.1, 0.1)) == [False, False, True]


def test_a_geometry_wins_by_its_best_model_and_step() -> None:
    poor = by_decade(0.6, 0.6)
    assert not verdicts(poor, poor)[-1]
    assert verdicts(by_decade(9, 0.4), poor)[-1]


def test_a_tie_is_no_win() -> None:
    assert beats("", "a", {"a": 1, "b": 2}).holds
    assert not beats("", "a", {"a": 1, "b": 2, "c": 1}).holds


def test_universal_claims_fail_on_one_problem() -> None:
    errors = {"easy": {"usgm": 1e-4, "sgd": 1e-3, "adagrad": 1e-3}}
    assert universal.close("usgm", errors).holds and universal.level("usgm", errors).holds
    errors["hard"] = {"usgm": 1e-2, "sgd": 1e-1, "adagrad": 1e-3}
    assert not universal.close("usgm", errors).holds
    assert not universal.level("usgm", errors).holds


def test_a_trace_that_ends_early_counts_as_infinite() -> None:
    runs = comparison(run([5, None], status="diverged"), run([5, 3, 2]), run([5, 4, 3]))
    curve = runs.errors("epochs")["label"]
    assert curve.median.tolist() == [4, 3, 2]
    assert curve.high.tolist() == [4, math.inf, math.inf]
    assert curve.at(1.5) == 3


def test_a_diverged_run_has_no_finite_error() -> None:
    runs = comparison(run([5, 1e9], step=10, status="diverged"), run([5, 3]))
    assert runs.errors_by_step()["label"].median.tolist() == [2, math.inf]
    assert runs.first_error == 4


def test_linear_programs_find_known_optima() -> None:
    # |x_1 - 2| + |x_2| is least at the corner (1, 0).
    assert optima.absolute_on_simplex(Rows(np.eye(2), np.array([2, 0]))) == pytest.approx(1 / 2)
    # 2 max(0, 1 - x) + max(0, 1 + x) is least at x = 1.
    assert optima.hinge(Rows(np.ones((3, 1)), np.array([1, 1, -1]))) == pytest.approx(2 / 3)
