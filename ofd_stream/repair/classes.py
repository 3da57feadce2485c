"""A rule's classes in a whole table: their records, value counts and assigned senses.

Rows are sorted once by numpy. Python objects are made only for the classes that are asked about.
"""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from functools import cache, cached_property
from operator import itemgetter
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from ofd_stream.ontology.senses import EMPTY, Ontology
from ofd_stream.repair.assignment import best_sense, sense_frequencies
from ofd_stream.rules.rule import Rule
from ofd_stream.table import Column, Table
from ofd_stream.values import Cell, Matching, Value

Ids: TypeAlias = NDArray[np.int64]
Mask: TypeAlias = NDArray[np.bool_]
Record: TypeAlias = Mapping[str, Cell]
NO_CLASS = -1


def group_rows(columns: Sequence[Ids], rows: int) -> tuple[Ids, Ids]:
    """Group rows that agree on all columns (ids from -1). Return each's group, and each's first."""
    combined = np.zeros(rows, np.int64)
    for column in columns:
        span = int(column.max(initial=0)) + 2
        if (int(combined.max(initial=0)) + 1) * span >= 2**62:
            combined = np.unique(combined, return_inverse=True)[1]
        combined = combined * span + column + 1
    _, firsts, groups = np.unique(combined, return_index=True, return_inverse=True)
    return groups, firsts


def _match(column: Column, matching: Matching) -> tuple[Ids, list[str]]:
    """Return each row's index into the distinct matching keys, -1 if it is no evidence."""
    keys: dict[str, int] = {}
    by_code = [
        keys.setdefault(matching.key(cell), len(keys))
        if cell and matching.is_evidence(cell)
        else -1
        for cell in column.cells
    ]
    return np.array(by_code, np.int64)[column.codes], list(keys)


class Partition:
    """The classes of one antecedent, numbered."""

    def __init__(
        self, table: Table, antecedent: Sequence[str], ontologies: Mapping[str, Ontology]
    ) -> None:
        self._fields = [(name, ontologies.get(name, EMPTY).matching) for name in antecedent]
        matched = [_match(table.columns[name], matching) for name, matching in self._fields]
        self.of_row, firsts = group_rows([ids for ids, _ in matched], table.rows)
        self.size = len(firsts)
        for ids, _ in matched:
            self.of_row[ids < 0] = NO_CLASS
        present = firsts[self.of_row[firsts] != NO_CLASS]
        names = [[keys[i] for i in ids[present].tolist()] for ids, keys in matched]
        class_keys = zip(*names, strict=True) if names else [()] * len(present)
        self._ids: dict[tuple[str, ...], int] = dict(
            zip(class_keys, self.of_row[present].tolist(), strict=True)
        )
        self._cells: Callable[[Record], object] = itemgetter(*antecedent) if antecedent else bool
        self._found: dict[object, int] = {}

    def find(self, record: Record) -> int:
        """Return the record's class. One that a repair has just brought about gets a new number."""
        cells = self._cells(record)
        class_id = self._found.get(cells)
        if class_id is None:
            class_id = self._found[cells] = self._match(record)
        return class_id

    def _match(self, record: Record) -> int:
        key = []
        for name, matching in self._fields:
            cell = record[name]
            if not cell or not matching.is_evidence(cell):
                return NO_CLASS
            key.append(matching.key(cell))
        return self._ids.setdefault(tuple(key), self.size + len(self._ids))


@dataclass(frozen=True, slots=True)
class _Tallies:
    """One entry for each distinct (class, value), sorted by class."""

    of_row: Ids
    starts: list[int]
    values: list[Value]
    counts: list[int]


class Classes:
    """One rule's classes, with the consequent's values as observed."""

    def __init__(self, table: Table, rule: Rule, partition: Partition, ontology: Ontology) -> None:
        self.rule, self.partition, self.ontology = rule, partition, ontology
        self.column = table.columns[rule.consequent]
        evidence = np.array([ontology.matching.is_evidence(c) for c in self.column.cells], np.bool_)
        self.of_row: Ids = np.where(evidence[self.column.codes], partition.of_row, NO_CLASS)
        """A record with no value for the consequent counts in no class."""
        codes = self.column.codes.astype(np.int64)
        entry_of_row, firsts = group_rows([self.of_row, codes], table.rows)
        self._tallies = _Tallies(
            entry_of_row,
            np.searchsorted(self.of_row[firsts], np.arange(partition.size + 1)).tolist(),
            [self.column.cells[code] or "" for code in codes[firsts].tolist()],
            np.bincount(entry_of_row).tolist(),
        )
        self.senses: dict[int, str] = {}
        """Assigned senses. A class of one value is left out until its sense is needed."""
        self.open: set[int] = set()
        """Classes that keep none of their values, so that the first repair decides their sense."""
        self._spellings: dict[tuple[int, str], dict[Value, int]] = {}

    def mixed(self) -> list[int]:
        """Return the classes that have more than one value."""
        return [int(c) for c in np.flatnonzero(np.diff(self._tallies.starts) > 1)]

    def counts(self, class_id: int) -> dict[Value, int]:
        tallies = self._tallies
        if class_id >= self.partition.size:
            return {}
        span = slice(tallies.starts[class_id], tallies.starts[class_id + 1])
        return dict(zip(tallies.values[span], tallies.counts[span], strict=True))

    @cached_property
    def sizes(self) -> Ids:
        return np.bincount(self.of_row[self.of_row != NO_CLASS])

    def sense(self, class_id: int) -> str | None:
        """Return the class's sense: None if it has no values and no repair has given it one."""
        sense = self.senses.get(class_id)
        if sense is None and (counts := self.counts(class_id)):
            frequencies = sense_frequencies(counts, self.ontology)
            sense = self.senses[class_id] = best_sense(frequencies, None, self.ontology)
        return sense

    def binding_sense(self, class_id: int) -> str | None:
        """Return the sense that a value must have to be in this class, if there is one."""
        if class_id == NO_CLASS or class_id in self.open:
            return None
        return self.senses.get(class_id) or self.sense(class_id)

    def spellings(self, class_id: int, sense: str) -> dict[Value, int]:
        """Return the counts of the class's values in the sense: unlike its errors, few."""
        known = self._spellings.get((class_id, sense))
        if known is None:
            senses_of = self.ontology.senses_of
            known = {v: n for v, n in self.counts(class_id).items() if sense in senses_of(v)}
            self._spellings[class_id, sense] = known
        return known

    def outliers(self) -> Mask:
        """Return the rows whose value is outside their class's assigned sense."""
        tallies, senses_of = self._tallies, self.ontology.senses_of
        outside = np.zeros(len(tallies.values), np.bool_)
        outside[
            [
                entry
                for class_id, sense in self.senses.items()
                if class_id < self.partition.size
                for entry in range(tallies.starts[class_id], tallies.starts[class_id + 1])
                if sense not in senses_of(tallies.values[entry])
            ]
        ] = True
        return outside[tallies.of_row]


def classes_by_consequent(
    table: Table, rules: Sequence[Rule], ontologies: Mapping[str, Ontology]
) -> dict[str, list[Classes]]:
    """Return each rule's classes, listed under its consequent, whatever the order of `rules`."""
    partitions = {a: Partition(table, a, ontologies) for a in {rule.antecedent for rule in rules}}
    found: dict[str, list[Classes]] = {}
    for field in sorted({rule.consequent for rule in rules}):
        ontology = _memoised(ontologies.get(field, EMPTY))
        own = sorted({rule for rule in rules if rule.consequent == field})
        found[field] = [Classes(table, rule, partitions[rule.antecedent], ontology) for rule in own]
    return found


def _memoised(ontology: Ontology) -> Ontology:
    """Return a copy that remembers its look-ups: a table asks about each value many times."""
    remembering = copy(ontology)
    remembering.senses_of = cache(ontology.senses_of)  # type: ignore[method-assign]
    return remembering
