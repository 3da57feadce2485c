"""`ofd-stream check`."""

import sys
from collections.abc import Sequence
from pathlib import Path

import click

from ofd_stream.cli import display
from ofd_stream.cli.file_options import file_options
from ofd_stream.cli.ontology_options import ontology_options
from ofd_stream.cli.rule_options import rule_options
from ofd_stream.embedded.files import plan_for, windows
from ofd_stream.embedded.report import CHECKING, RuleReport, report
from ofd_stream.embedded.runtime import DEFAULT_WINDOW, open_runtime
from ofd_stream.embedded.summary import Unreadables
from ofd_stream.events import ClassEvidence
from ofd_stream.ontology.senses import Ontology
from ofd_stream.records.files import open_table
from ofd_stream.records.options import FileOptions
from ofd_stream.rules.rule import Rule


@click.command()
@click.argument("file", type=click.Path(allow_dash=True, path_type=Path))
@rule_options
@ontology_options
@click.option(
    "--limit",
    type=click.IntRange(min=0),
    metavar="N",
    help="Violated classes to list for each rule.  [default: 5; with --json, 1000]",
)
@click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
@file_options
def command(
    file: Path,
    rules: list[Rule],
    ontologies: dict[str, Ontology],
    limit: int | None,
    as_json: bool,
    file_options: FileOptions,
) -> None:
    """Report the classes of FILE whose values share no sense. Exits with 1 if there are any."""
    if not rules:
        raise click.UsageError("give --rules or --rule; `ofd-stream discover FILE` suggests some.")
    if limit is None:
        limit = 1000 if as_json else 5
    unreadable, records = Unreadables(), 0
    with (
        open_table(file, file_options) as table,
        open_runtime(
            plan_for(table, rules, ontologies, CHECKING), listeners=[unreadable.listen]
        ) as runtime,
        display.progress_bar("Checking") as progress,
    ):
        for window in windows(table, runtime.plan, DEFAULT_WINDOW, progress):
            runtime.count(window.source.batch, window)
            records += window.source.batch.rows
        reports = report(runtime, limit)

    display.warn_unreadable(table.name, unreadable.count, unreadable.first, "they were not checked")
    violated = any(account.violated for account in reports)
    if as_json:
        listed = list(map(_document, reports))
        counts = {"records": records, "unreadable": unreadable.count}
        display.print_json({"violated": violated, **counts, "rules": listed})
    else:
        _show(reports, records)
    sys.exit(1 if violated else 0)


def _document(account: RuleReport) -> dict[str, object]:
    return {
        "antecedent": account.rule.antecedent,
        "consequent": account.rule.consequent,
        "classes": account.classes,
        "violated_classes": account.violated,
        "outliers": account.outliers,
        "violations": account.worst,
    }


def _show(reports: Sequence[RuleReport], records: int) -> None:
    screen = display.console()
    broken = [account for account in reports if account.violated]
    verdict = f"{len(broken)} of {len(reports)} rules violated" if broken else "every rule holds"
    screen.print(f"{records:,} records: {verdict}.\n", style="bold")
    rows = ((a.rule, a.classes, a.violated, a.outliers) for a in reports)
    screen.print(display.table("Rules", ["Rule", "#Classes", "#Violated", "#Outliers"], rows))
    for account in broken:
        if account.worst:
            shown = f"{len(account.worst):,} of {account.violated:,} violated classes"
            title = f"{display.printable(account.rule, 100)}: {shown}"
            classes = (
                (
                    ", ".join(map(display.printable, c.antecedent.values())),
                    _values(c, True),
                    _values(c, False),
                )
                for c in account.worst
            )
            screen.print(display.table(title, ["Class", "In its sense", "Outliers"], classes))


def _values(evidence: ClassEvidence, accepted: bool) -> str:
    values = [value for value in evidence.values if value.accepted == accepted]
    shown = [f"{display.printable(v.value, 45)} ×{v.count:,.0f}" for v in values[:3]]
    return "; ".join([*shown, "…"] if values[3:] else shown)
