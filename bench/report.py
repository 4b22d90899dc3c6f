"""What a benchmark hands back, and its forms as Markdown and JSON."""

import json
import os
import platform
import re
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from pathlib import Path


@dataclass
class Verdict:
    """One line of the main table."""

    measure: str
    unisum: str = ""
    against: str = ""
    ratio: float | None = None  # None if there is nothing to compare
    target: float = 1.0
    at_most: bool = False  # the target is a ceiling
    is_bound: bool = False  # the other side never finished, so the true ratio is higher
    floor: float | None = None  # seconds that no solver can beat
    seconds: float = 0  # unisum's, in a race that it finished

    @property
    def result(self) -> str:
        if self.ratio is None:
            return "not measured"
        if self.ratio <= self.target if self.at_most else self.ratio >= self.target:
            return "met"
        return "not shown" if self.is_bound else "missed"

    def cells(self) -> list[str]:
        times = [self.measure, duration(self.floor), self.unisum, self.against]
        if self.ratio is None:
            return [*times, "", "", self.result]
        ratio = f"{'> ' * self.is_bound}{self.ratio:.2f}"
        target = f"{'at most' if self.at_most else 'at least'} {self.target:g}"
        return [*times, ratio, target, self.result]


@dataclass
class Outcome:
    """How one contender fared."""

    contender: str
    setting: str = ""
    seconds: float | None = None
    error: float | None = None
    note: str = ""
    samples: list[float] = field(default_factory=list)
    curve: list[tuple[float, float]] = field(default_factory=list)  # seconds and error

    def cells(self) -> list[str]:
        error = "" if self.error is None else f"{self.error:.1e}"
        return [self.contender, self.setting, duration(self.seconds), error, self.note]


@dataclass
class Section:
    name: str
    method: str
    verdicts: list[Verdict] = field(default_factory=list)
    outcomes: list[Outcome] = field(default_factory=list)
    accuracy: float | None = None  # the error to reach; a section that has one is plotted
    epochs_by_ranks: dict[str, dict[int, float]] = field(default_factory=dict)  # by setting
    ratios: list[float] = field(default_factory=list)  # of a sweep's problems


def duration(seconds: float | None) -> str:
    return "" if seconds is None else f"{seconds:.3g} s"


def size(count: float) -> str:
    return f"{count / 1e6:.0f} MB"


def hardware() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    memory = os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE") / 2**30
    cores = len(os.sched_getaffinity(0))
    return f"{cores} cores of {model[1] if model else platform.machine()}, {memory:.0f} GiB"


def table(header: Sequence[str], lines: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(line)} |" for line in (header, ["---"] * len(header), *lines))


def as_markdown(sections: list[Section], versions: dict[str, str]) -> str:
    verdicts = (verdict.cells() for section in sections for verdict in section.verdicts)
    blocks = [
        table(("measure", "floor", "unisum", "against", "ratio", "target", "result"), verdicts),
        f"Hardware: {hardware()}.",
        f"Versions: {', '.join(f'{name} {release}' for name, release in versions.items())}.",
    ]
    for section in sections:
        blocks += [f"### {section.name}", section.method]
        if section.outcomes:
            outcomes = (outcome.cells() for outcome in section.outcomes)
            blocks.append(table(("contender", "setting", "time", "error", "note"), outcomes))
    return "\n\n".join(blocks) + "\n"


def as_json(sections: list[Section], versions: dict[str, str]) -> str:
    records = [
        asdict(section) | {"verdicts": [asdict(v) | {"result": v.result} for v in section.verdicts]}
        for section in sections
    ]
    return json.dumps({"hardware": hardware(), "versions": versions, "sections": records}, indent=1)
