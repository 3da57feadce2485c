"""A whole table in memory, dictionary-encoded, as the batch algorithms want it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ofd_stream.values import Cell


@dataclass(frozen=True, slots=True)
class Column:
    """Row `i` holds `cells[codes[i]]`. The cells are distinct, and exactly as observed."""

    codes: NDArray[np.int32]
    cells: Sequence[Cell]

    @classmethod
    def encode(cls, cells: Sequence[Cell]) -> "Column":
        distinct = {cell: code for code, cell in enumerate(dict.fromkeys(cells))}
        codes = np.fromiter(map(distinct.__getitem__, cells), np.int32, len(cells))
        return cls(codes, list(distinct))


@dataclass(frozen=True, slots=True)
class Table:
    """Named columns of equal length."""

    columns: dict[str, Column]
    rows: int

    @classmethod
    def from_rows(cls, names: Sequence[str], rows: Sequence[Sequence[Cell]]) -> "Table":
        columns = {name: Column.encode([row[i] for row in rows]) for i, name in enumerate(names)}
        return cls(columns, len(rows))
