"""The plots of the benchmarks."""

import math
from pathlib import Path

import matplotlib
from matplotlib.figure import Figure

from bench.report import Section

COLUMNS = 3


def draw(sections: list[Section], path: Path) -> None:
    """Error against time. unisum's curve is a trace; each point of a peer's is a separate run."""
    panels = [(section, section.accuracy) for section in sections if section.accuracy]
    if not panels:
        return
    columns = min(COLUMNS, len(panels))
    lines = math.ceil(len(panels) / columns)
    figure = Figure(figsize=(4 * columns + 3, 3.2 * lines), layout="constrained")
    palette = matplotlib.colormaps["tab20"]
    colours: dict[str, int] = {}
    legend = {}
    for index, (section, accuracy) in enumerate(panels, start=1):
        axes = figure.add_subplot(lines, columns, index, xscale="log", yscale="log")
        axes.set(title=section.name, xlabel="seconds", ylabel="(F - F*) / F*")
        axes.axhline(accuracy, color="grey", linestyle=":")
        axes.tick_params(which="minor", labelbottom=False)
        drawn = set()
        for outcome in section.outcomes:
            # A solver's faster precision comes first, and stands for both.
            solver = outcome.contender.removesuffix(" float32").removesuffix(" float64")
            if not outcome.curve or solver in drawn:
                continue
            drawn.add(solver)
            seconds, errors = zip(*outcome.curve, strict=True)
            floored = [max(error, accuracy / 1000) for error in errors]
            (line,) = axes.plot(seconds, floored, marker="o", markersize=3, linewidth=1)
            if solver.startswith("unisum"):
                line.set(color="black", linewidth=2)
                legend["unisum"] = line
            else:
                line.set_color(palette(colours.setdefault(solver, len(colours))))
                legend[solver] = line
    figure.legend(legend.values(), legend.keys(), loc="outside right upper", fontsize="small")
    save(figure, path)


def draw_races(sections: list[Section], path: Path) -> None:
    """Each workload's floor, unisum's time and the fastest peer's; and the sweep's ratios."""
    races = [v for section in sections for v in section.verdicts if v.floor and v.ratio]
    ratios = sorted(ratio for section in sections for ratio in section.ratios)
    if not races:
        return
    figure = Figure(figsize=(10 if ratios else 7, 1.5 + 0.27 * len(races)), layout="constrained")
    grid = figure.add_gridspec(1, 3)
    axes = figure.add_subplot(grid[:2] if ratios else grid[:], xscale="log")
    names = [race.measure for race in races]
    ours = [race.seconds for race in races]
    theirs = [race.seconds * (race.ratio or 0) for race in races]
    axes.hlines(names, ours, theirs, color="lightgrey")
    axes.plot([race.floor or 0 for race in races], names, "|", color="grey", label="floor")
    axes.plot(ours, names, "o", color="black", label="unisum")
    for is_bound, style, label in (
        (False, "C1s", "fastest peer"),
        (True, "C1>", "no peer by then"),
    ):
        if chosen := [i for i, race in enumerate(races) if race.is_bound == is_bound]:
            axes.plot([theirs[i] for i in chosen], chosen, style, label=label)
    axes.set(xlabel="seconds to an accurate model")
    axes.invert_yaxis()
    figure.legend(loc="outside upper center", ncols=4)
    if ratios:
        axes = figure.add_subplot(grid[2], yscale="log", xlabel="random problems, in order")
        axes.plot(range(1, len(ratios) + 1), ratios, ".", color="black")
        axes.axhline(1, color="grey", linestyle=":")
        ticks = [0.3, 1, 3, 10]
        axes.set(ylabel="fastest peer's time over unisum's", yticks=ticks, yticklabels=ticks)
        axes.minorticks_off()
    save(figure, path)


def draw_scaling(sections: list[Section], path: Path) -> None:
    """Epochs against ranks, with a panel for each workload."""
    panels = [section.epochs_by_ranks for section in sections if section.epochs_by_ranks]
    if not panels:
        return
    figure = Figure(figsize=(2.3 * len(panels), 3.1), layout="constrained")
    for index, curves in enumerate(panels, start=1):
        axes = figure.add_subplot(1, len(panels), index, xscale="log", xlabel="ranks")
        for number, (setting, epochs) in enumerate(curves.items()):
            workload, _, label = setting.partition(", ")
            style = f"C{number // 2}o{'--' if number % 2 else '-'}"
            axes.plot(list(epochs), list(epochs.values()), style, markersize=3, label=label)
            axes.set(title=workload, xticks=list(epochs), xticklabels=list(epochs))
        axes.set(ylim=(0, 1.1 * axes.get_ylim()[1]), ylabel="epochs to 1e-6" if index == 1 else "")
        axes.minorticks_off()
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    save(figure, path)


def save(figure: Figure, path: Path) -> None:
    with matplotlib.rc_context({"svg.fonttype": "none"}):  # text as text keeps the file small
        figure.savefig(path, metadata={"Date": None})
