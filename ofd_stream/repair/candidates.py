"""The repair with no insertions, and the insertions that would make each change needless.

Every other point of the front undoes some of these changes. Changed fields of a record that meet
in a rule are undone together. No rule then sees two edits of one record, so edits can be undone in
any combination, and the rules still hold.
"""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ofd_stream.repair.assignment import insertion_sense
from ofd_stream.repair.chase import Chase
from ofd_stream.repair.classes import NO_CLASS, Classes, Mask, Record, group_rows
from ofd_stream.table import Table
from ofd_stream.values import Value, to_text


class Insertion(NamedTuple):
    field: str
    sense: str
    value: Value


class Edit(NamedTuple):
    """Values to write into equal records, unless the ontology gains all of `needs`."""

    rows: Sequence[int]
    values: Mapping[str, Value]
    needs: frozenset[Insertion]

    @property
    def cells(self) -> int:
        return len(self.rows) * len(self.values)


class Candidates:
    """Names the insertions that let a value stay in a class."""

    def __init__(self) -> None:
        self._spelling: dict[tuple[str, str], Value] = {}
        self._targets: dict[tuple[Classes, int], tuple[str, tuple[Value, ...]]] = {}

    def insertion(self, classes: Classes, sense: str, value: Value) -> Insertion:
        """Return one insertion for all the values that match this one."""
        field, key_of = classes.rule.consequent, classes.ontology.matching.key
        key = key_of(value)
        if (spelling := self._spelling.get((field, key))) is None:
            # As text, the number 1.10 would no longer match itself.
            spelling = to_text(value) if key_of(to_text(value)) == key else key
            self._spelling[field, key] = spelling
        return Insertion(field, sense, spelling)

    def needs(self, classes: Classes, class_id: int, value: Value) -> list[Insertion]:
        senses_of = classes.ontology.senses_of
        if classes.sense(class_id) in senses_of(value):
            return []
        sense, entrants = self.target(classes, class_id)
        return [
            self.insertion(classes, sense, v)
            for v in (*entrants, value)
            if sense not in senses_of(v)
        ]

    def target(self, classes: Classes, class_id: int) -> tuple[str, tuple[Value, ...]]:
        """Return the sense that takes a class's insertions, and the values that enter it first."""
        if (classes, class_id) not in self._targets:
            assigned = classes.sense(class_id) or ""
            sense = insertion_sense(assigned, classes.counts(class_id), classes.ontology)
            entrants: tuple[Value, ...] = ()
            if sense != assigned:
                entrants = (max(classes.spellings(class_id, assigned), default=assigned[1:]),)
            self._targets[classes, class_id] = sense, entrants
        return self._targets[classes, class_id]


def find_edits(
    table: Table, linked: Mapping[str, Sequence[Classes]], suspects: Mask, candidates: Candidates
) -> list[Edit]:
    """Repair the suspect rows under the rules of one set of linked fields."""
    rules = [classes for of_field in linked.values() for classes in of_field]
    fields = sorted({name for classes in rules for name in classes.rule.fields})
    chase = Chase(linked)
    # All records are mended first, as that gives open classes the senses that `needs` reads.
    mended = [(rows, r, chase.mend(r)) for rows, r in _equal_records(table, fields, suspects)]
    edits = []
    for rows, record, changes in mended:
        for block in _blocks(changes, rules):
            needs = frozenset(_needs(record, block, rules, candidates))
            if needs:
                edits.append(Edit(rows, {field: changes[field] for field in sorted(block)}, needs))
    return edits


def _equal_records(
    table: Table, fields: Sequence[str], chosen: Mask
) -> Iterator[tuple[list[int], Record]]:
    rows = np.flatnonzero(chosen)
    columns = [table.columns[name] for name in fields]
    codes = [column.codes[rows].astype(np.int64) for column in columns]
    groups, firsts = group_rows(codes, len(rows))
    members: list[list[int]] = [[] for _ in firsts]
    for row, group in zip(rows.tolist(), groups.tolist(), strict=True):
        members[group].append(row)
    cells = [
        [column.cells[code] for code in of_column[firsts].tolist()]
        for column, of_column in zip(columns, codes, strict=True)
    ]
    for equal, values in zip(members, zip(*cells, strict=True), strict=True):
        yield equal, dict(zip(fields, values, strict=True))


def _blocks(changed: Iterable[str], rules: Sequence[Classes]) -> list[set[str]]:
    """Split changed fields into the smallest sets of which no rule names two."""
    blocks = [{field} for field in changed]
    for classes in rules:
        if len(blocks) < 2:
            break
        met = [block for block in blocks if not block.isdisjoint(classes.rule.fields)]
        if len(met) > 1:
            blocks = [*(block for block in blocks if block not in met), set().union(*met)]
    return blocks


def _needs(
    record: Record, block: set[str], rules: Sequence[Classes], candidates: Candidates
) -> Iterator[Insertion]:
    for classes in rules:
        value = record[classes.rule.consequent]
        if value and not block.isdisjoint(classes.rule.fields):
            class_id = classes.partition.find(record)
            if class_id != NO_CLASS and classes.ontology.matching.is_evidence(value):
                yield from candidates.needs(classes, class_id, value)
