"""A picture of the front."""

from collections.abc import Sequence
from pathlib import Path

from ofd_stream.errors import InputError
from ofd_stream.repair.pareto import Point, knee

_MOST_MARKERS = 80


def check_plot_name(path: Path) -> None:
    """Raise InputError unless the name says which format to write."""
    if path.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise InputError(f"{path}: end the plot's name with .png, .svg or .pdf.")


def plot_front(points: Sequence[Point], path: Path) -> None:
    from matplotlib.figure import Figure
    from matplotlib.ticker import MaxNLocator, StrMethodFormatter

    figure = Figure(figsize=(6.4, 4), layout="constrained")
    axes = figure.subplots()
    axes.plot(
        [point.insertions for point in points],
        [point.changes for point in points],
        drawstyle="steps-post",
        marker="o" if len(points) <= _MOST_MARKERS else "",
        markersize=4,
    )
    if len(points) > 2:
        bend = knee(points)
        label = f"Knee: {bend.insertions:,} inserted, {bend.changes:,} changed"
        axes.plot(bend.insertions, bend.changes, "o", color="tab:red", label=label)
        axes.legend(frameon=False)
    axes.set(title="Repairs that satisfy every rule")
    axes.set(xlabel="Ontology insertions", ylabel="Cell changes")
    for axis in (axes.xaxis, axes.yaxis):
        axis.set_major_locator(
            MaxNLocator("auto", steps=[1, 2, 5, 10], integer=True, min_n_ticks=1)
        )
        axis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.grid(alpha=0.3)
    axes.spines[["top", "right"]].set_visible(False)
    figure.savefig(path, dpi=130)
