"""Data repair, a record at a time, under rules that may chain or form cycles.

Once every class has its sense, a record is valid or not whatever happens to the others. Repairing
a field can move the record to another class, so the repair goes on in rounds of one field each. A
field is written once; if it must change again, or no value suits all its classes, it is emptied. An
empty field violates nothing, so f fields need at most 2f rounds.
"""

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeAlias

from ofd_stream.repair.cells import replacement
from ofd_stream.repair.classes import NO_CLASS, Classes, Record
from ofd_stream.values import TYPED, Value

EMPTIED: Value = ""
Place: TypeAlias = tuple[Classes, int, str]
"""A rule, one of its classes, and the sense that a value must have there."""


def linked_fields(by_consequent: Mapping[str, Sequence[Classes]]) -> Iterator[list[str]]:
    """Yield the sets of consequents whose repairs can affect one another, each upstream first."""
    import networkx as nx

    graph: nx.DiGraph[str] = nx.DiGraph()
    graph.add_nodes_from(sorted(by_consequent))
    for field, rules in by_consequent.items():
        upstream = {name for classes in rules for name in classes.rule.antecedent}
        graph.add_edges_from((name, field) for name in upstream if name in by_consequent)
    for fields in sorted(nx.weakly_connected_components(graph), key=min):
        # A field reaches all that its dependants reach, and them too. A cycle's fields tie.
        yield sorted(
            fields, key=lambda f: (-len(nx.descendants(graph, f)), -graph.out_degree(f), f)
        )


def suitable_value(places: Sequence[Place], observed: Value) -> Value:
    """Return what replaces `observed` in all these places, or else EMPTIED."""
    ontology = places[0][0].ontology
    used = [(sense, classes.spellings(class_id, sense)) for classes, class_id, sense in places]
    value = replacement(used, ontology)
    # The ontology holds only text, which must not take the place of a number.
    if value is None and not observed.startswith(TYPED):
        listed = [(sense, dict.fromkeys(ontology.sense(sense).synonyms, 0)) for sense, _ in used]
        value = replacement(listed, ontology)
    return value if value and ontology.matching.is_evidence(value) else EMPTIED


class Chase:
    """Repairs records under the rules of one set of linked fields."""

    def __init__(self, by_consequent: Mapping[str, Sequence[Classes]]) -> None:
        """`by_consequent` lists upstream fields first."""
        self._rules = by_consequent
        self._values: dict[tuple[object, ...], Value] = {}

    def mend(self, record: Record) -> dict[str, Value]:
        """Return few changes that make the record valid, and bind the open classes it ends in.

        Each violated field is tried as the first to change: one wrong antecedent makes all its
        consequents look wrong, and repairing it alone is cheaper than repairing them.
        """
        if len(self._rules) == 1:
            return self._mend_unchained(record)
        best: dict[str, Value] | None = None
        for first in self._violated(record):
            changes = self._run(record, first)
            if best is None or _cost(changes) < _cost(best):
                best = changes
            if _cost(best) <= (1, 0):
                break
        self._bind({**record, **(best or {})})
        return best or {}

    def _mend_unchained(self, record: Record) -> dict[str, Value]:
        """The record's classes cannot change, so they are looked up once."""
        ((field, rules),) = self._rules.items()
        places, senses = self._places(record, field), self._senses(record, field)
        changes = {}
        if any(sense not in senses for _, _, sense in places):
            changes[field] = self._value(places, record[field] or "")
        if len(places) < len(rules):
            self._bind({**record, **changes})
        return changes

    def _value(self, places: Sequence[Place], observed: Value) -> Value:
        key = observed.startswith(TYPED), *places
        if (value := self._values.get(key)) is None:
            value = self._values[key] = suitable_value(places, observed)
        return value

    def _places(self, record: Record, field: str) -> list[Place]:
        places = []
        for classes in self._rules[field]:
            class_id = classes.partition.find(record)
            if sense := classes.binding_sense(class_id):
                places.append((classes, class_id, sense))
        return places

    def _senses(self, record: Record, field: str) -> tuple[str, ...]:
        cell, ontology = record[field], self._rules[field][0].ontology
        return ontology.senses_of(cell) if cell and ontology.matching.is_evidence(cell) else ()

    def _violated(self, record: Record) -> Iterator[str]:
        for field in self._rules:
            senses = self._senses(record, field)
            if senses and any(sense not in senses for _, _, sense in self._places(record, field)):
                yield field

    def _run(self, record: Record, first: str) -> dict[str, Value]:
        changes: dict[str, Value] = {}
        current = dict(record)
        field: str | None = first
        while field is not None:
            if field in changes:
                changes[field] = EMPTIED
            else:
                changes[field] = self._value(self._places(current, field), record[field] or "")
            current[field] = changes[field]
            field = next(self._violated(current), None)
        return changes

    def _bind(self, record: Record) -> None:
        for field, rules in self._rules.items():
            if not (senses := self._senses(record, field)):
                continue
            for classes in rules:
                class_id = classes.partition.find(record)
                if class_id != NO_CLASS and classes.binding_sense(class_id) is None:
                    # A neighbour's sense lets one insertion serve both classes.
                    taken = (sense for _, _, sense in self._places(record, field))
                    classes.senses[class_id] = next(taken, senses[0])
                    classes.open.discard(class_id)


def _cost(changes: Mapping[str, Value]) -> tuple[int, int]:
    return len(changes), sum(value == EMPTIED for value in changes.values())
