"""A table file's way through the embedded runtime."""

import logging
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from ofd_stream.embedded.runtime import Runtime
from ofd_stream.embedded.summary import Summary
from ofd_stream.engine.drafts import Origin
from ofd_stream.engine.plan import Plan
from ofd_stream.engine.settings import CleaningSettings
from ofd_stream.errors import InputError
from ofd_stream.names import fold, match_name, rename_keys
from ofd_stream.ontology.senses import Ontology
from ofd_stream.records.batch import FileBatch, TableFile
from ofd_stream.rules.parsing import parse_rules
from ofd_stream.rules.rule import Rule
from ofd_stream.values import Cell, Value

log = logging.getLogger(__name__)

DISCOVERY_SAMPLE = 200_000
_DISCOVERY_SECONDS = 120

Progress = Callable[[float], None]


@dataclass(frozen=True, slots=True)
class FileRecords:
    name: str
    source: FileBatch
    first: int

    def origin(self, row: int) -> Origin:
        line = self.source.line(row)
        return Origin(topic=self.name, partition=0, offset=self.first + row, line=line)

    def flatten(self, row: int) -> Mapping[str, Cell]:
        return self.source.flatten(row)

    def can_write(self, row: int, field: str, value: Value) -> bool:
        return self.source.can_write(row, field, value)


def windows(table: TableFile, plan: Plan, size: int, progress: Progress) -> Iterator[FileRecords]:
    first = 0
    for source in table.batches(plan.fields, size):
        yield FileRecords(table.name, source, first)
        first += source.batch.rows
        progress(table.progress)


def clean_file(
    table: TableFile,
    output: Path,
    runtime: Runtime,
    size: int,
    summary: Summary,
    progress: Progress,
) -> None:
    """Write the cleaned table. `summary` must also listen to the runtime."""
    with table.writer(output) as writer:
        for records in windows(table, runtime.plan, size, progress):
            outcome = runtime.clean(records.source.batch, records)
            writer.write(records.source, outcome.changes)
            summary.add(records.source.batch.rows, outcome)


def discover_rules(table: TableFile, ontologies: Mapping[str, Ontology]) -> list[Rule]:
    """Return the rules worth enforcing, judged on the file's first records."""
    from ofd_stream.discovery.budget import Budget
    from ofd_stream.discovery.useful import useful_rules

    sample = table.load(limit=DISCOVERY_SAMPLE)
    if not sample.rows:
        return []
    by_column = rename_keys(ontologies, sample.columns, table.name)
    budget = Budget(seconds=_DISCOVERY_SECONDS, clock=time.monotonic)
    return [ranked.rule for ranked in useful_rules(sample, by_column, budget=budget)]


def plan_for(
    table: TableFile,
    rules: Sequence[Rule],
    ontologies: Mapping[str, Ontology],
    settings: CleaningSettings,
) -> Plan:
    """Return the plan, with each ontology under its field's name as the rules spell it."""
    rules = _one_spelling(table, rules)
    fields = Plan(tuple(rules)).fields
    named = {}
    for name, ontology in ontologies.items():
        with suppress(InputError):
            name = match_name(name, fields, table.name)
        if name not in fields:
            table.load([name], limit=DISCOVERY_SAMPLE)  # raises if the file has no such field
        if len(ontology) and all(rule.consequent != name for rule in rules):
            log.warning("no rule has %r on its right side, so its ontology is not used", name)
        named[name] = ontology
    return Plan(tuple(rules), named, settings)


def _one_spelling(table: TableFile, rules: Sequence[Rule]) -> Sequence[Rule]:
    """Where the rules spell one column in two ways, keep the first: it must be one field."""
    fields = Plan(tuple(rules)).fields
    if len(set(map(fold, fields))) == len(fields):
        return rules
    columns = table.load(limit=DISCOVERY_SAMPLE).columns
    first: dict[str, str] = {}
    spelling = {n: first.setdefault(match_name(n, columns, table.name), n) for n in fields}
    respelt = (
        Rule(tuple(spelling[n] for n in r.antecedent), spelling[r.consequent]) for r in rules
    )
    return parse_rules(map(str, respelt))
