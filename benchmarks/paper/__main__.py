"""python -m benchmarks.paper [EXPERIMENT]... [--quick] [--images DIR]

Prints Markdown tables, draws the plots into DIR, and exits with 1 if a target is missed.
"""

import argparse
import gc
import sys
from pathlib import Path

from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter

from benchmarks.paper import runs
from benchmarks.paper.experiments import EXPERIMENTS, Experiment, Row, Scale
from benchmarks.paper.gap import optimality_gap
from benchmarks.paper.generator import Parameters, generate
from benchmarks.paper.speed import speed

ALL = {
    **EXPERIMENTS,
    "gap": Experiment("Optimality gap", optimality_gap),
    "speed": Experiment("Speed", speed),
}
QUICK = Scale(share=0.005, stride=5)


def cell(item: float | str) -> str:
    if isinstance(item, str):
        return item
    return f"{item:.3f}" if isinstance(item, float) else f"{item:,}"


def print_table(experiment: Experiment, scale: Scale) -> list[Row]:
    rows: list[Row] = []
    for row in experiment.rows(scale):
        if not rows:
            print("|", " | ".join(row), "|\n|" + "---|" * len(row))
        print("|", " | ".join(map(cell, row.values())), "|", flush=True)
        rows.append(row)
    return rows


def plot(experiment: Experiment, rows: list[Row], path: Path) -> None:
    figure = Figure(figsize=(4 * len(experiment.panels), 3.3), layout="constrained")
    figure.suptitle(experiment.title)
    parameter = next(iter(rows[0]))
    steps = [row[parameter] for row in rows]
    panels = figure.subplots(1, len(experiment.panels))
    for axes, (label, *columns) in zip(panels, experiment.panels, strict=True):
        for column, marker in zip(columns, "os^D", strict=False):
            style = "--" if "recall" in column.lower() else "-"
            heights = [float(row[column]) for row in rows]
            axes.plot(steps, heights, style, marker=marker, markersize=4, label=column)
        axes.set(xlabel=parameter, ylabel=label, xticks=steps)
        axes.xaxis.set_major_formatter(EngFormatter(sep=""))
        axes.grid(alpha=0.3)
        axes.spines[["top", "right"]].set_visible(False)
        if len(columns) > 1:
            axes.set_ylim(max(0, min(0.9, axes.get_ylim()[0] - 0.05)), 1.005)
            axes.legend(fontsize=8)
        else:
            axes.set_ylim(0, 1.15 * axes.get_ylim()[1])
    figure.savefig(path, dpi=100)


def main(arguments: list[str] | None = None) -> int:
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("names", nargs="*", metavar="EXPERIMENT", help=", ".join(ALL))
    parser.add_argument("--quick", action="store_true", help="tiny tables; no target applies")
    parser.add_argument("--images", type=Path, metavar="DIR")
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.names if name not in ALL]:
        parser.error(f"no experiment is named {unknown[0]}; choose from {', '.join(ALL)}")

    runs.batch(generate(Parameters(rows=500)))  # so that no timing includes lazy imports
    missed = False
    for name in options.names or ALL:
        experiment = ALL[name]
        print(f"\n### {name}: {experiment.title}\n")
        rows = print_table(experiment, QUICK if options.quick else Scale())
        missed |= any("MISSED" in row.values() for row in rows)
        if options.images and experiment.panels:
            options.images.mkdir(parents=True, exist_ok=True)
            plot(experiment, rows, options.images / f"experiment-{name}.png")
    return int(missed and not options.quick)


if __name__ == "__main__":
    gc.set_threshold(200_000)  # as `ofd-stream repair` does
    sys.exit(main())
