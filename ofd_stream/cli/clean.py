"""`ofd-stream clean`."""

from pathlib import Path
from typing import Any, Literal

import click

from ofd_stream.cli import display
from ofd_stream.cli.file_options import file_options
from ofd_stream.cli.ontology_options import ontology_options
from ofd_stream.cli.rule_options import rule_options
from ofd_stream.embedded.files import clean_file, discover_rules, plan_for
from ofd_stream.embedded.runtime import DEFAULT_WINDOW, open_runtime
from ofd_stream.embedded.state import StateDirectory
from ofd_stream.embedded.summary import Summary
from ofd_stream.engine.settings import CleaningSettings
from ofd_stream.engine.window import MAX_ROWS
from ofd_stream.ontology.senses import Ontology
from ofd_stream.records.batch import TableFile
from ofd_stream.records.files import open_table
from ofd_stream.records.options import FileOptions
from ofd_stream.rules.rule import Rule

_DIRECTORY = click.Path(file_okay=False, path_type=Path)


@click.command()
@click.argument("file", type=click.Path(allow_dash=True, path_type=Path))
@click.option(
    "-o",
    "--output",
    required=True,
    type=click.Path(allow_dash=True, path_type=Path),
    help="The cleaned file, in the format of FILE; - for standard output.",
)
@rule_options
@ontology_options
@click.option(
    "--policy",
    type=click.Choice(["review", "repair"]),
    default="review",
    show_default=True,
    help="review keeps and proposes what may be a synonym; repair takes the ontology as complete.",
)
@click.option(
    "--window",
    type=click.IntRange(1, MAX_ROWS),
    default=DEFAULT_WINDOW,
    show_default=True,
    metavar="RECORDS",
    help="Records that are counted before any of them is judged.",
)
@click.option("--state", type=_DIRECTORY, help="Keep evidence and decisions here between runs.")
@click.option("--events", type=_DIRECTORY, help="Write violations, repairs and proposals here.")
@click.option("--no-fill", is_flag=True, help="Leave missing values missing.")
@click.option("--observe-only", is_flag=True, help="Report repairs, but change nothing.")
@click.option(
    "--half-life",
    type=click.IntRange(min=1),
    metavar="RECORDS",
    help="Halve a class's evidence with every so many of its records, so that a real change wins.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the summary as JSON.")
@file_options
def command(
    file: Path,
    output: Path,
    rules: list[Rule],
    ontologies: dict[str, Ontology],
    policy: Literal["review", "repair"],
    window: int,
    state: Path | None,
    events: Path | None,
    no_fill: bool,
    observe_only: bool,
    half_life: int | None,
    as_json: bool,
    file_options: FileOptions,
) -> None:
    """Clean FILE (CSV, TSV, JSON Lines, Parquet, xlsx; - for standard input).

    With no rules given, it uses those of the last run on --state, or else discovers them.
    """
    piped = str(output) == "-"
    if as_json and piped:
        raise click.UsageError("--json and '-o -' both need standard output.")
    settings = CleaningSettings(
        policy=policy,
        fill_missing=not no_fill,
        observe_only=observe_only,
        half_life_records=half_life,
    )
    summary = Summary()
    with open_table(file, file_options) as table:
        directory = StateDirectory(state, create=True) if state else None
        rules = rules or _find_rules(table, ontologies, directory)
        plan = plan_for(table, rules, ontologies, settings)
        with (
            open_runtime(plan, directory, events, [summary.listen]) as runtime,
            display.progress_bar("Cleaning") as progress,
        ):
            clean_file(table, output, runtime, window, summary, progress)

    account = summary.document(runtime.plan.rules)
    fate = "they are in the output as they came"
    display.warn_unreadable(table.name, account["unreadable"], account["first_unreadable"], fate)
    if as_json:
        display.print_json(account)
    else:
        _show(account, piped, observe_only, state, events)


def _find_rules(
    table: TableFile, ontologies: dict[str, Ontology], state: StateDirectory | None
) -> list[Rule]:
    if state and (rules := state.rules()):
        source = f"those of the last run on {state.path}"
    elif rules := discover_rules(table, ontologies):
        source = f"these, discovered in {table.name}"
    else:
        click.echo("No rules were given, and none worth enforcing were found.", err=True)
        return []
    listed = "".join(f"\n  {display.printable(rule, 300)}" for rule in rules)
    click.echo(f"No rules were given, so using {source}:{listed}", err=True)
    return rules


def _show(
    account: dict[str, Any], piped: bool, observed: bool, state: Path | None, events: Path | None
) -> None:
    screen = display.console(stderr=piped)
    fates = ["passed", "repaired", "pending", *(["unreadable"] if account["unreadable"] else [])]
    counts = ", ".join(f"{account[fate]:,} {fate}" for fate in fates)
    screen.print(f"{account['records']:,} records: {counts}.\n", style="bold")
    if account["rules"]:
        rules = (
            (Rule(r["antecedent"], r["consequent"]), r["outliers"], r["repairs"])
            for r in account["rules"]
        )
        screen.print(display.table("Rules", ["Rule", "#Outliers", "#Repairs"], rules))
    short = display.printable
    if account["top_repairs"]:
        title = "Most frequent repairs" + (" (not applied)" if observed else "")
        repairs = (
            (
                r["field"],
                "(missing)" if r["old"] in (None, "") else short(r["old"]),
                short(r["new"]),
                r["count"],
            )
            for r in account["top_repairs"]
        )
        screen.print(display.table(title, ["Field", "From", "To", "#Cells"], repairs))
    if account["top_proposals"]:
        headers = ["Id", "Field", "Value", "Synonym of?", "#Records"]
        proposals = (
            (p["id"], p["field"], short(p["value"]), short(p["synonym_of"]), p["support"])
            for p in account["top_proposals"]
        )
        screen.print(display.table("Largest proposals (kept, not changed)", headers, proposals))
        if state:
            screen.print(f"To decide on them: ofd-stream curate --state {state}", soft_wrap=True)
        else:
            screen.print(
                "To decide on them, clean with --state DIR and run: ofd-stream curate --state DIR"
            )
    if account["top_repairs"] and not events:
        screen.print("To get the reason for every repair, add --events DIR.")
