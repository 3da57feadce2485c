"""A window's records as numbers, so that counting and finding them is done by numpy.

A value's code is the row in which it first appears, which one dict operation per cell finds,
unless the codec has numbered the column already. Either way, codes are in order of appearance.
"""

from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass
from itertools import count
from typing import TypeVar

import numpy as np
from numpy.typing import NDArray

from ofd_stream.coded import CodedColumn
from ofd_stream.engine.messages import ClassKey, partitions_of
from ofd_stream.engine.plan import Plan
from ofd_stream.errors import InputError
from ofd_stream.values import OPAQUE, Cell, Matching, Value

LONGEST_VALUE = 4096
"""A longer value is no evidence and is never changed: a class must fit in a Kafka message."""
MAX_ROWS = 2_000_000
"""A class, a value and a row are packed into 63 bits."""
MISSING: Value = ""
NONE = -1
"""The code of a row that is in no class, or whose value is no evidence."""

Codes = NDArray[np.int64]
_T = TypeVar("_T", bound=Hashable)


def value_of(cell: Cell, matching: Matching) -> Value | None:
    """Return a consequent as it is counted: itself, MISSING, or None to leave it alone."""
    if cell is None or matching.is_missing(cell):
        return MISSING
    return None if cell == OPAQUE or len(cell) > LONGEST_VALUE else cell


def key_of(cell: Cell, matching: Matching) -> str | None:
    """Return an antecedent value's matching key, or None if it puts the record in no class."""
    value = value_of(cell, matching)
    return matching.key(value) if value else None


def _encode(items: Sequence[_T]) -> tuple[Codes, dict[_T, int]]:
    first: dict[_T, int] = {}
    rows = len(items)
    return np.fromiter(map(first.setdefault, items, range(rows)), np.int64, rows), first


def _encode_column(column: Sequence[Cell]) -> tuple[Codes, dict[Cell, int], Sequence[Cell]]:
    """Return each row's code, each cell's code and each code's cell."""
    if isinstance(column, CodedColumn):
        cells = column.cells
        return column.codes.astype(np.int64), dict(zip(cells, count())), cells
    return *_encode(column), column


def _is_plain(cells: Mapping[Cell, int], matching: Matching) -> bool:
    """Tell, without a Python call per cell, that every cell is a value and its own key."""
    if None in cells or "" in cells or matching != Matching():
        return False
    texts: Mapping[str, int] = cells  # type: ignore[assignment]
    joined = "".join(texts)
    short = max(map(len, texts), default=0) <= LONGEST_VALUE
    return short and joined.isascii() and OPAQUE not in joined


@dataclass(slots=True)
class Classes:
    """A window's classes under one antecedent, numbered in the order of their keeper partitions."""

    codes: Codes
    keys: list[ClassKey]
    numbers: dict[ClassKey, int]
    bounds: list[int]
    """Partition p has the classes from `bounds[p]` up to `bounds[p + 1]`."""


@dataclass(slots=True)
class Values:
    """A consequent column. `cells[code]` is a value; the code `missing` stands for none."""

    codes: Codes
    cells: Sequence[Value]
    numbers: Mapping[Cell, int]
    missing: int


class Window:
    """Encodes each column once, however many rules use it."""

    def __init__(self, plan: Plan, columns: Mapping[str, Sequence[Cell]], partitions: int) -> None:
        self.plan = plan
        self.columns = columns
        self.rows = len(next(iter(columns.values()), ()))
        if self.rows > MAX_ROWS:
            raise InputError(f"a window can hold {MAX_ROWS:,} records, not {self.rows:,}.")
        self._partitions = partitions
        self._classes: dict[tuple[str, ...], Classes] = {}
        self._values: dict[str, Values] = {}

    def classes(self, antecedent: tuple[str, ...]) -> Classes:
        if antecedent not in self._classes:
            self._classes[antecedent] = self._number(*self._keys(antecedent))
        return self._classes[antecedent]

    def values(self, field: str) -> Values:
        if field in self._values:
            return self._values[field]
        matching = self.plan.ontology(field).matching
        codes, first, cells = _encode_column(self.columns[field])
        missing = len(cells)
        if not _is_plain(first, matching):
            recode = np.arange(missing)
            for cell, code in first.items():
                if not (value := value_of(cell, matching)):
                    recode[code] = NONE if value is None else missing
            codes = recode[codes]
        values: list[Value] = [*cells, MISSING]  # type: ignore[list-item]
        first[MISSING] = missing
        self._values[field] = Values(codes, values, first, missing)
        return self._values[field]

    def _keys(self, antecedent: tuple[str, ...]) -> tuple[Codes, Mapping[ClassKey, int]]:
        """Return each row's code and each class's. A row in no class has a code of no class."""
        columns = [self._key_column(field) for field in antecedent]
        if len(columns) == 1:
            _, codes, keys = columns[0]
            return codes, {key: code for key, code in keys.items() if key is not None}
        rows = list(zip(*(c[0] for c in columns), strict=True)) if columns else [()] * self.rows
        codes, tuples = _encode(rows)
        return codes, {key: code for key, code in tuples.items() if None not in key}

    def _key_column(self, field: str) -> tuple[Sequence[Cell], Codes, dict[Cell, int]]:
        column, matching = self.columns[field], self.plan.ontology(field).matching
        codes, first, _ = _encode_column(column)
        if _is_plain(first, matching):
            return column, codes, first
        keys = {cell: key_of(cell, matching) for cell in first}
        column = list(map(keys.__getitem__, column))
        return column, *_encode(column)

    def _number(self, codes: Codes, first: Mapping[ClassKey, int]) -> Classes:
        keys = list(first)
        owners = np.array(partitions_of(keys, self._partitions), np.int64)
        order = np.argsort(owners, kind="stable")
        recode = np.full(self.rows, NONE, np.int64)
        recode[np.fromiter(first.values(), np.int64, len(keys))[order]] = np.arange(len(keys))
        keys = list(map(keys.__getitem__, order.tolist()))
        bounds = np.searchsorted(owners[order], np.arange(self._partitions + 1)).tolist()
        return Classes(recode[codes], keys, dict(zip(keys, range(len(keys)), strict=True)), bounds)
