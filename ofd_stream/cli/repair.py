"""`ofd-stream repair`: the Pareto front of a file's repairs."""

import gc
import logging
import math
from collections.abc import Callable
from pathlib import Path
from typing import Literal

import click

from ofd_stream.cli import display
from ofd_stream.cli.file_options import file_options
from ofd_stream.cli.ontology_options import ontology_options
from ofd_stream.cli.rule_options import rule_options
from ofd_stream.embedded.batch_repair import write_ontologies, write_table
from ofd_stream.embedded.files import plan_for
from ofd_stream.engine.settings import CleaningSettings
from ofd_stream.ontology.senses import Ontology
from ofd_stream.records.files import open_table
from ofd_stream.records.options import FileOptions
from ofd_stream.repair.batch import repair_front
from ofd_stream.repair.plot import check_plot_name, plot_front
from ofd_stream.repair.refinement import DEFAULT_THETA
from ofd_stream.repair.report import ChangeLimit, Report
from ofd_stream.repair.settings import RepairSettings
from ofd_stream.rules.rule import Rule

_FILE = click.Path(dir_okay=False, allow_dash=True, path_type=Path)


def _number_or(word: str, least: int) -> Callable[[click.Context, click.Parameter, str], object]:
    def convert(context: click.Context, option: click.Parameter, text: str | None) -> object:
        if text is None or text == word:
            return text
        try:
            return click.IntRange(min=least).convert(text, option, context)
        except click.BadParameter:
            raise click.BadParameter(f"give a whole number from {least}, or '{word}'.") from None

    return convert


@click.command("repair")
@click.argument("file", type=_FILE)
@rule_options
@ontology_options
@click.option("--json", "as_json", is_flag=True, help="Print every point, as one JSON document.")
@click.option("--plot", type=_FILE, help="Draw the front: a .png, .svg or .pdf file.")
@click.option(
    "--insertions",
    metavar="N|knee",
    callback=_number_or("knee", 0),
    help="Choose the best point with at most N insertions, or the knee.",
)
@click.option("-o", "--output", type=_FILE, help="Write the chosen point's data.")
@click.option(
    "--ontology-dir",
    type=click.Path(file_okay=False, path_type=Path),
    help="Write the chosen point's ontologies, as FIELD.csv.",
)
@click.option("--no-fill", is_flag=True, help="Leave missing values missing.")
@click.option(
    "--tau",
    default="100%",
    show_default=True,
    metavar="N|P%",
    help="The most cells to change, or their share of the consequents' cells.",
)
@click.option(
    "--beam",
    default="3",
    show_default=True,
    metavar="B|auto",
    callback=_number_or("auto", 1),
    help="The beam's width; auto is the number of candidates divided by e.",
)
@click.option(
    "--theta",
    type=click.FloatRange(min=0),
    default=DEFAULT_THETA,
    show_default=True,
    metavar="RECORDS",
    help="Refine the senses of neighbouring classes that differ by more than this.",
)
@click.option("--no-refine", is_flag=True, help="Keep the initial senses.")
@click.option(
    "--assignment",
    type=click.Choice(["coverage", "mad"]),
    default="coverage",
    show_default=True,
    help="How a class's initial sense is chosen.",
)
@click.option("--exact", is_flag=True, help="Solve small components by integer programming.")
@click.option("--verify", is_flag=True, help="Carry out and check every point, one pass each.")
@file_options
def command(
    file: Path,
    rules: list[Rule],
    ontologies: dict[str, Ontology],
    file_options: FileOptions,
    as_json: bool,
    plot: Path | None,
    insertions: int | Literal["knee"] | None,
    output: Path | None,
    ontology_dir: Path | None,
    no_fill: bool,
    tau: str,
    beam: int | Literal["auto"],
    theta: float,
    no_refine: bool,
    assignment: Literal["coverage", "mad"],
    exact: bool,
    verify: bool,
) -> None:
    """List the trade-offs between changing FILE and growing its ontologies.

    Each point is a number of ontology insertions and the cell changes that are then still needed
    for every rule to hold. Choose one with --insertions and write it with -o and --ontology-dir.
    """
    data_on_stdout = str(output) == "-"
    if not rules:
        raise click.UsageError("give rules with --rules or --rule; `discover` can find them.")
    if (output or ontology_dir) and insertions is None:
        raise click.UsageError("choose the point to write: --insertions N, or --insertions knee.")
    if as_json and data_on_stdout:
        raise click.UsageError("--json and -o - both need standard output.")
    if math.isnan(theta):
        raise click.UsageError("--theta takes a number of records.")
    if plot:
        check_plot_name(plot)
    limit = ChangeLimit.parse(tau)
    settings = RepairSettings(assignment, None if no_refine else theta, beam, exact)

    # The front is many small objects that all stay alive, so collecting often only costs time.
    gc.set_threshold(200_000)
    with open_table(file, file_options) as source:
        plan = plan_for(source, rules, ontologies, CleaningSettings())
        front = repair_front(source.load(plan.fields), plan.rules, plan.ontologies, settings)
        report, chosen = Report(front, limit.cells(front)), None
        for point in report.points if verify else ():
            front.carry_out(point)
        if insertions is not None:
            chosen = front.carry_out(report.choose(insertions), fill_missing=not no_fill)
        if plot:
            plot_front(report.points, plot)
        if chosen and ontology_dir:
            write_ontologies(chosen, ontology_dir, [file, output or file])
        if chosen and output:
            write_table(source, chosen, output)
            if chosen.insertions and not ontology_dir:
                logging.warning(
                    "the output needs the insertions too: save them with --ontology-dir"
                )

    if as_json:
        display.print_json(report.document(chosen))
    else:
        click.echo("\n".join(report.lines(chosen, verify)), err=data_on_stdout)
