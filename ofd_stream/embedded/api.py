"""The Python API: the engine on an iterable of dicts."""

import os
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import Any, Literal, TypeAlias

from pydantic import ValidationError

from ofd_stream.embedded.report import CHECKING, report
from ofd_stream.embedded.runtime import DEFAULT_WINDOW, PUBLIC_TOPICS, Listener, open_runtime
from ofd_stream.embedded.state import StateDirectory
from ofd_stream.engine.drafts import Origin, as_model
from ofd_stream.engine.plan import Plan
from ofd_stream.engine.settings import CleaningSettings
from ofd_stream.errors import InputError
from ofd_stream.events import ClassEvidence, Event, Repair
from ofd_stream.names import hint, rename_keys
from ofd_stream.ontology.loading import load_ontology
from ofd_stream.ontology.senses import Ontology, Sense
from ofd_stream.ontology.source import OntologySource
from ofd_stream.records import objects
from ofd_stream.records.batch import Batch
from ofd_stream.rules.parsing import parse_rules
from ofd_stream.rules.reading import warn_of_redundancy
from ofd_stream.values import Cell, Value

Record: TypeAlias = Mapping[str, Any]
Synonyms: TypeAlias = str | os.PathLike[str] | Mapping[str, Iterable[str]]
"""An ontology file, or sense ids with their synonyms."""


@dataclass(frozen=True, slots=True)
class Cleaned:
    """One record of the input, in its place."""

    record: Record
    """The very object that came in or, if it was repaired, a changed copy."""
    repairs: tuple[Repair, ...] = ()
    pending: tuple[str, ...] = ()
    """Fields that break a rule and were kept, since they may be synonyms."""


def clean(
    records: Iterable[Record],
    rules: str | Iterable[str],
    *,
    ontologies: Mapping[str, Synonyms] | None = None,
    policy: Literal["review", "repair"] = "review",
    window: int = DEFAULT_WINDOW,
    state: str | os.PathLike[str] | None = None,
    on_event: Callable[[Event], object] | None = None,
    **settings: Any,
) -> Iterator[Cleaned]:
    """Yield every record, cleaned, reading `window` records at a time.

    `state` names a directory that carries evidence and decisions from one call to the next; it is
    updated when the iterator is exhausted. `on_event` gets each Violation, Repair, Proposal and
    DeadLetter. `settings` are the keys of the config's `[cleaning]` section. Raises InputError.
    """
    try:
        plan = _plan(rules, ontologies, CleaningSettings(policy=policy, **settings))
    except ValidationError as error:
        raise InputError("; ".join(f"{e['loc'][0]}: {e['msg']}" for e in error.errors())) from None
    if window < 1:
        raise InputError(f"a window holds at least one record, not {window}.")
    directory = None if state is None else StateDirectory(Path(state), create=True)
    return _cleaned(records, plan, window, directory, [_listener(on_event)] if on_event else [])


def check(
    records: Iterable[Record],
    rules: str | Iterable[str],
    *,
    ontologies: Mapping[str, Synonyms] | None = None,
) -> list[ClassEvidence]:
    """Return the violated classes, each rule's worst first. Raises InputError."""
    with open_runtime(_plan(rules, ontologies, CHECKING)) as runtime:
        for batch, source in _windows(records, runtime.plan, DEFAULT_WINDOW):
            for row, why in batch.unreadable.items():
                raise InputError(f"record {source.first + row + 1}: {why.reason}")
            runtime.count(batch, source)
        return [evidence for account in report(runtime, None) for evidence in account.worst]


@dataclass(frozen=True, slots=True)
class _Objects:
    items: list[Record]
    first: int

    def origin(self, row: int) -> Origin:
        return Origin(topic="records", partition=0, offset=self.first + row)

    def flatten(self, row: int) -> Mapping[str, Cell]:
        return objects.flatten_object(self.items[row])

    def can_write(self, row: int, field: str, value: Value) -> bool:
        return objects.can_write_object(self.items[row], field)


def _cleaned(
    records: Iterable[Record],
    plan: Plan,
    size: int,
    state: StateDirectory | None,
    listeners: Sequence[Listener],
) -> Iterator[Cleaned]:
    with open_runtime(plan, state, listeners=listeners) as runtime:
        for batch, source in _windows(records, runtime.plan, size):
            outcome = runtime.clean(batch, source)
            repairs: dict[int, tuple[Repair, ...]] = defaultdict(tuple)
            for repair in outcome.repairs:
                repairs[repair.source.offset - source.first] += (as_model(Repair, repair),)
            for row, record in enumerate(source.items):
                if row in outcome.changes:
                    record = objects.patch_object(record, outcome.changes[row])
                yield Cleaned(record, repairs.get(row, ()), outcome.pending.get(row, ()))


def _windows(records: Iterable[Record], plan: Plan, size: int) -> Iterator[tuple[Batch, _Objects]]:
    """Yield the windows. Raises InputError at the end if no record had one of the fields."""
    stream, first = iter(records), 0
    unseen, names = set(plan.fields), set[str]()
    while items := list(islice(stream, size)):
        batch = objects.read_objects(items, plan.fields)
        unseen -= {name for name in unseen if any(c is not None for c in batch.columns[name])}
        for item in items[:100] if unseen else ():
            names.update(objects.flatten_object(item))
        yield batch, _Objects(items, first)
        first += len(items)
    if first and (absent := sorted(unseen - names)):
        raise InputError(f"no record has the field {absent[0]!r}. {hint(absent[0], names)}")


def _listener(on_event: Callable[[Event], object]) -> Listener:
    def listen(topic: str, events: Sequence[Event]) -> None:
        for event in events if topic in PUBLIC_TOPICS else ():
            on_event(event)

    return listen


def _plan(
    rules: str | Iterable[str],
    ontologies: Mapping[str, Synonyms] | None,
    settings: CleaningSettings,
) -> Plan:
    parsed = tuple(parse_rules(rules.splitlines() if isinstance(rules, str) else rules))
    if not parsed:
        raise InputError("no rule is given. Write one as 'a, b -> c'.")
    warn_of_redundancy(parsed)
    sources = rename_keys(ontologies or {}, Plan(parsed).fields, "the rule set")
    return Plan(parsed, {name: _ontology(source) for name, source in sources.items()}, settings)


def _ontology(source: Synonyms) -> Ontology:
    if not isinstance(source, Mapping):
        return load_ontology([OntologySource(path=Path(source))])
    return Ontology(
        Sense(name, (values,) if isinstance(values, str) else tuple(map(str, values)))
        for name, values in source.items()
    )
