"""`ofd-stream discover`: find the rules that a file or topic obeys."""

import itertools
import logging
import time
from collections.abc import Iterable
from pathlib import Path

import click

from ofd_stream.cli.file_options import file_options
from ofd_stream.cli.ontology_options import ontology_options
from ofd_stream.discovery import report
from ofd_stream.discovery.budget import MEGABYTE, UNTIMED, Budget
from ofd_stream.discovery.measure import RankedRule
from ofd_stream.discovery.useful import DEFAULT_MAX_ANTECEDENT, rank
from ofd_stream.errors import InputError
from ofd_stream.names import match_name, rename_keys
from ofd_stream.ontology.senses import Ontology
from ofd_stream.records.files import open_table
from ofd_stream.records.options import FileOptions
from ofd_stream.rules.rule import Rule
from ofd_stream.table import Table

log = logging.getLogger(__name__)

_TOPIC_ROWS = 100_000


@click.command("discover")
@click.argument("file", required=False, type=click.Path(allow_dash=True, path_type=Path))
@click.option(
    "-c",
    "--config",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    metavar="CONFIG",
    help="Read the latest records of this pipeline's source topic, with its ontologies.",
)
@click.option("--exact", is_flag=True, help="List every minimal rule that holds with no error.")
@click.option(
    "--max-error",
    type=click.FloatRange(0, 1, max_open=True),
    metavar="SHARE",
    help="List every minimal rule that holds without this share of the rows, such as 0.01.",
)
@click.option(
    "--max-antecedent",
    type=click.IntRange(min=0),
    metavar="N",
    help=f"Most fields on the left.  [default: {DEFAULT_MAX_ANTECEDENT} when ranking, else any]",
)
@click.option("--field", "fields", multiple=True, metavar="FIELD", help="Only these; repeat it.")
@click.option(
    "--rows",
    type=click.IntRange(min=1),
    metavar="N",
    help=f"A file's first or a topic's latest records.  [default: all; {_TOPIC_ROWS:,} of a topic]",
)
@click.option(
    "--time-budget",
    type=click.FloatRange(0, min_open=True),
    default=120,
    show_default=True,
    metavar="SECONDS",
    help="End the search after this long, with the finished levels.",
)
@click.option(
    "--memory-budget",
    type=click.IntRange(min=1),
    default=UNTIMED.memory // MEGABYTE,
    show_default=True,
    metavar="MB",
    help="Likewise for the search's memory, on top of the loaded table.",
)
@click.option("--stats", is_flag=True, help="Show the work on each level, on stderr.")
@click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
@ontology_options
@file_options
def command(
    file: Path | None,
    config: Path | None,
    exact: bool,
    max_error: float | None,
    max_antecedent: int | None,
    fields: tuple[str, ...],
    rows: int | None,
    time_budget: float,
    memory_budget: int,
    stats: bool,
    as_json: bool,
    ontologies: dict[str, Ontology],
    file_options: FileOptions,
) -> None:
    """Find the rules that FILE, or a pipeline's source topic, obeys.

    By default: a short, ranked list of the rules worth enforcing on dirty data. The output can be
    saved and passed to --rules.
    """
    if exact and max_error is not None:
        raise click.UsageError("--exact and --max-error contradict each other.")
    if file and not config:
        with open_table(file, file_options) as source:
            table, place = source.load(fields or None, rows), source.name
        configured: dict[str, Ontology] = {}
    elif config and not file:
        table, place, configured = _sample(config, fields, rows or _TOPIC_ROWS)
    else:
        raise click.UsageError("Give either a FILE or -c CONFIG.")
    if not table.rows:
        raise InputError(f"{place} has no records to find rules in.")
    ontologies = configured | rename_keys(ontologies, table.columns, place)

    budget = Budget(time_budget, memory_budget * MEGABYTE, time.monotonic)
    rules: Iterable[Rule | RankedRule]
    if exact or max_error is not None:
        from ofd_stream.discovery.fastofd import minimal_rules

        rules = found = minimal_rules(
            table,
            ontologies,
            max_error=max_error or 0,
            max_antecedent=max_antecedent,
            budget=budget,
        )
        levels, stopped = found.levels, found.stopped
    else:
        most = DEFAULT_MAX_ANTECEDENT if max_antecedent is None else max_antecedent
        ranking = rank(table, ontologies, max_antecedent=most, budget=budget)
        rules, levels, stopped = ranking.rules, ranking.levels, ranking.stopped
        if not rules and not stopped:
            log.warning("no rule is worth enforcing; --exact or --max-error lists all that hold.")

    if as_json:
        _print(report.as_json(rules, table.rows, stopped, levels))
    else:
        _print(report.as_rules_file(rules, table.rows, stopped))
    if stats:
        click.echo("\n".join(report.level_table(levels)), err=True)
    if stopped:
        log.warning("%s. Raise the budget, or use --field or --max-antecedent.", stopped)


def _sample(path: Path, fields: Iterable[str], rows: int) -> tuple[Table, str, dict[str, Ontology]]:
    from ofd_stream.broker.reading import sample_source
    from ofd_stream.config import load_config

    config = load_config(path)
    table, place = sample_source(config, rows), f"topic {config.source}"
    names = [match_name(field, table.columns, place) for field in fields if table.rows]
    columns = {name: table.columns[name] for name in names or table.columns}
    return Table(columns, table.rows), place, dict(config.plan().ontologies)


def _print(lines: Iterable[str]) -> None:
    remaining = iter(lines)
    while block := list(itertools.islice(remaining, 4096)):
        click.echo("\n".join(block))
