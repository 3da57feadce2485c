"""`ofd-stream ontology`: look up a value, measure coverage, export."""

import io
import json
import sys
from dataclasses import asdict
from pathlib import Path

import click

from ofd_stream.cli.file_options import file_options
from ofd_stream.cli.ontology_options import ontology_options, parse_source
from ofd_stream.engine.plan import Plan
from ofd_stream.errors import InputError
from ofd_stream.events import OntologyEntry, decode
from ofd_stream.names import match_name
from ofd_stream.ontology import export as writers
from ofd_stream.ontology.coverage import Coverage, measure_coverage, near_synonyms
from ofd_stream.ontology.loading import load_ontology
from ofd_stream.ontology.senses import Ontology
from ofd_stream.records.options import FileOptions
from ofd_stream.values import EXACT, Matching

_json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")


@click.group()
def command() -> None:
    """Look up, measure and export ontologies."""


def _shown(text: str) -> str:
    """Keep a file's control characters away from the terminal."""
    return "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


@command.command()
@click.argument("file")
@click.argument("value")
@click.option("--fold-case", is_flag=True, help="Ignore case.")
@click.option("--fold-whitespace", is_flag=True, help="Ignore leading, trailing and extra spaces.")
@_json_option
def lookup(file: str, value: str, fold_case: bool, fold_whitespace: bool, as_json: bool) -> None:
    """List the senses of VALUE in the ontology FILE.

    The file's options follow its name: terms.obo::scopes=related::ancestors=1.
    """
    ontology = load_ontology([parse_source(file)], Matching(fold_case, fold_whitespace))
    senses = list(map(ontology.sense, ontology.senses_of(value))) if ontology.knows(value) else []
    if as_json:
        click.echo(json.dumps({"senses": [asdict(sense) for sense in senses]}, indent=2))
        return
    for sense in senses:
        click.echo(_shown(sense.id + (f"  (scheme {sense.scheme})" if sense.scheme else "")))
        for synonym in sense.synonyms:
            click.echo(f"  {_shown(synonym)}")
        for parent in map(ontology.sense, sense.parents):
            click.echo(_shown("  ".join(("", "is a:", parent.id, *parent.synonyms[:1]))))
    if not senses:
        near = near_synonyms([value], ontology).get(value)
        hint = f" Did you mean {near!r}?" if near else ""
        click.echo(f"None of the {len(ontology):,} senses has {value!r}.{hint}")


@command.command()
@click.argument("file", type=click.Path(path_type=Path, allow_dash=True))
@ontology_options
@file_options
@click.option(
    "--top",
    type=click.IntRange(min=0),
    default=20,
    show_default=True,
    help="How many unknown values to list.",
)
@_json_option
def coverage(
    file: Path, ontologies: dict[str, Ontology], file_options: FileOptions, top: int, as_json: bool
) -> None:
    """Report what share of the values in the data FILE each field's ontology knows."""
    from ofd_stream.records.files import open_table

    if not ontologies:
        raise click.UsageError("Name a field and its ontology with --ontology FIELD=FILE.")
    with open_table(file, file_options) as source:
        columns = source.load(list(ontologies)).columns
    reports = {name: measure_coverage(columns[name], ontologies[name], top) for name in ontologies}
    if as_json:
        fields = [{"field": name, "share": r.share, **asdict(r)} for name, r in reports.items()]
        click.echo(json.dumps({"fields": fields}, indent=2))
    else:
        click.echo("\n\n".join(_describe(name, report) for name, report in reports.items()))


def _describe(field: str, report: Coverage) -> str:
    if report.share is None:
        return f"{_shown(field)}: no record has a value."
    lines = [
        f"{_shown(field)}: the ontology knows {report.known_records:,} of {report.records:,} "
        f"records ({report.share:.1%}) and {report.known_values:,} of {report.values:,} distinct "
        "values."
    ]
    if report.missing:
        lines.append(f"{report.missing:,} more records have no value or cannot be read.")
    if report.unknown:
        lines.append("Most frequent unknown values:")
    for unknown in report.unknown:
        near = f"  (with folding: {unknown.near!r})" if unknown.near else ""
        lines.append(f"{unknown.count:>10,}  {unknown.value[:200]!r}{near}")
    return "\n".join(lines)


@command.command()
@click.argument("files", nargs=-1)
@click.option(
    "-o",
    "--output",
    type=click.Path(dir_okay=False, path_type=Path),
    help="A .ttl or .csv file, or either with .gz.  [default: standard output]",
)
@click.option("--format", "kind", type=click.Choice(["skos", "csv"]), help="[default: by name]")
@click.option(
    "-c",
    "--config",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    help="Export a pipeline's ontology with its approved proposals.",
)
@click.option(
    "--state",
    type=click.Path(exists=True, file_okay=False, path_type=Path),
    help="Add to FILES the proposals approved in this directory.",
)
@click.option("--field", help="Whose ontology, if more than one field has one.")
def export(
    files: tuple[str, ...],
    output: Path | None,
    kind: str | None,
    config: Path | None,
    state: Path | None,
    field: str | None,
) -> None:
    """Write the ontology FILES of one field, or a grown ontology, as SKOS or CSV."""
    if config and (files or state):
        raise click.UsageError("-c names the files and the decisions: drop FILES and --state.")
    if not (files or config or state):
        raise click.UsageError("Name ontology FILES, -c CONFIG or --state DIR.")
    output = None if output == Path("-") else output
    by_kind = {"skos": writers.write_skos, "csv": writers.write_csv}
    write = by_kind[kind] if kind else writers.writer_for(output) if output else None
    ontology = _grown(files, config, state, field)
    if output and write:
        write(ontology, output)
        click.echo(f"Wrote {len(ontology):,} senses to {output}.", err=True)
    else:
        out = io.TextIOWrapper(sys.stdout.buffer, "utf-8", newline="")  # whatever the locale
        (writers.print_csv if kind == "csv" else writers.print_skos)(ontology, out)
        out.detach().flush()


def _grown(
    files: tuple[str, ...], config: Path | None, state: Path | None, field: str | None
) -> Ontology:
    sources = {field or "": tuple(map(parse_source, files))}
    matchings: dict[str, Matching] = {}
    entries: list[OntologyEntry] = []
    if config:
        from ofd_stream.broker.reading import read_to_end
        from ofd_stream.config import load_config

        settings = load_config(config)
        sources = settings.ontologies
        matchings = {name: each.matching() for name, each in settings.fields.items()}
        payloads = (m.value() for m in read_to_end(settings, settings.topic("ontology")))
        entries = [decode(OntologyEntry, payload) for payload in payloads if payload]
    elif state:
        from ofd_stream.embedded.state import StateDirectory

        entries = list(StateDirectory(state).read("ontology", OntologyEntry))
    place = str(config or state)
    grown = Plan(()).curated(entries, ()).ontologies
    candidates = list(dict.fromkeys([*(sources if config else ()), *grown]))
    name = _choose(field, candidates, place) if candidates or not files else ""
    # Ancestors' borrowed synonyms are no part of the ontology; its is-a links are written.
    own = sources.get(name if config else field or "", ())
    plain = [source.model_copy(update={"ancestors": 0}) for source in own]
    base = load_ontology(plain, matchings.get(name, EXACT))
    return Plan((), {name: base}).curated(entries, ()).ontology(name)


def _choose(field: str | None, candidates: list[str], place: str) -> str:
    if not candidates:
        raise InputError(f"{place} has no ontology and no approved proposal: nothing to export.")
    if field:
        return match_name(field, candidates, f"what {place} can export")
    if len(candidates) > 1:
        names = ", ".join(map(repr, candidates))
        raise InputError(f"{place} has ontologies for {names}. Choose one with --field.")
    return candidates[0]
