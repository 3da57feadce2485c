"""A column as numbers and a dictionary, which a codec can hand to the engine as it is."""

from collections.abc import Iterator, Sequence
from typing import Self, overload

import numpy as np
from numpy.typing import NDArray

from ofd_stream.values import Cell


class CodedColumn(Sequence[Cell]):
    """Row i has `cells[codes[i]]`. The cells are distinct, and in the order of their first rows."""

    __slots__ = ("cells", "codes")

    def __init__(self, codes: NDArray[np.int32], cells: list[Cell]) -> None:
        self.codes, self.cells = codes, cells

    @classmethod
    def picked(cls, numbers: NDArray[np.int32], dictionary: NDArray[np.object_]) -> Self:
        """Return the column `dictionary[numbers]`, of a dictionary whose cells are distinct."""
        rows = len(numbers)
        firsts = np.full(len(dictionary), rows, np.int32)
        np.minimum.at(firsts, numbers, np.arange(rows, dtype=np.int32))
        used = numbers[np.sort(firsts[firsts < rows])]
        recode = np.empty(len(dictionary), np.int32)
        recode[used] = np.arange(len(used))
        return cls(recode.take(numbers), dictionary[used].tolist())

    def __len__(self) -> int:
        return len(self.codes)

    def __iter__(self) -> Iterator[Cell]:
        return map(self.cells.__getitem__, self.codes.tolist())

    @overload
    def __getitem__(self, row: int) -> Cell: ...

    @overload
    def __getitem__(self, row: slice) -> list[Cell]: ...

    def __getitem__(self, row: int | slice) -> Cell | list[Cell]:
        if isinstance(row, slice):
            return [self.cells[code] for code in self.codes[row]]
        return self.cells[self.codes.item(row)]
