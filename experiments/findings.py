"""What an experiment hands back: its figures, its plot, and a verdict on each claim."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from experiments.plot import Panel


class Claim(NamedTuple):
    statement: str
    holds: bool
    evidence: str

    def __str__(self) -> str:
        return f"{'Holds' if self.holds else 'Does not hold'}: {self.statement} ({self.evidence})."


def beats(statement: str, winner: str, errors: Mapping[str, float]) -> Claim:
    """That `winner` has a lower error than each of the others."""
    holds = all(errors[winner] < error for name, error in errors.items() if name != winner)
    evidence = ", ".join(f"{name} {error:.3g}" for name, error in errors.items())
    return Claim(statement, holds, evidence)


def seeds(repeats: int) -> str:
    return "one seed" if repeats == 1 else f"the median of {repeats} seeds"


@dataclass
class Findings:
    set_up: str
    header: Sequence[str]
    figures: list[Sequence[str]] = field(default_factory=list)  # the rows under the header
    claims: list[Claim] = field(default_factory=list)
    panels: list[Panel] = field(default_factory=list)

    def as_markdown(self) -> str:
        lines = (self.header, ["---"] * len(self.header), *self.figures)
        table = "".join(f"| {' | '.join(line)} |\n" for line in lines)
        verdicts = "".join(f"- {claim}\n" for claim in self.claims)
        return f"{self.set_up}\n\n{table}\n{verdicts}"
