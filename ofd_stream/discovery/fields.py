"""Columns as discovery reads them: one integer for each matching key, and senses as integers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias, cast

import numpy as np
from numpy.typing import NDArray

from ofd_stream.ontology.senses import EMPTY, Ontology
from ofd_stream.table import Column, Table
from ofd_stream.values import EXACT, TYPED, Cell, Matching, to_text

Integers: TypeAlias = NDArray[np.signedinteger[Any]]
Flags: TypeAlias = NDArray[np.bool_]

NO_CODE = -1


@dataclass(frozen=True, slots=True)
class Senses:
    """The value with code `v` has the senses `ids[starts[v]:starts[v + 1]]`, at least one."""

    starts: Integers
    ids: Integers
    count: int

    def of(self, values: Integers) -> tuple[Integers, Integers]:
        """Return every pair of a position in `values` and a sense of the value there."""
        lengths = self.starts[values + 1] - self.starts[values]
        position = np.repeat(np.arange(len(values)), lengths)
        nth = np.arange(len(position)) - (np.cumsum(lengths) - lengths)[position]
        return position, self.ids[self.starts[values[position]] + nth]


@dataclass(frozen=True, slots=True)
class Field:
    """Row `i` holds a value that matches `values[codes[i]]`.

    All cells that are no evidence share the code `missing`, which is NO_CODE if there are none.
    `senses` is None where no two values share one, so that a rule is a plain FD.
    """

    name: str
    codes: NDArray[np.int32]
    values: Sequence[Cell]
    missing: int
    senses: Senses | None

    def text(self, code: int) -> str:
        return to_text(self.values[code] or "")


def encode_table(table: Table, ontologies: Mapping[str, Ontology]) -> list[Field]:
    return [
        encode(name, column, ontologies.get(name, EMPTY)) for name, column in table.columns.items()
    ]


def encode(name: str, column: Column, ontology: Ontology) -> Field:
    codes, values = column.codes, column.cells
    if _are_keys(values, ontology.matching):
        missing = values.index("") if "" in values else NO_CODE
    else:
        codes, values, missing = _merge_matching(column, ontology.matching)
    return Field(name, codes, values, missing, _shared_senses(values, missing, ontology))


def _are_keys(cells: Sequence[Cell], matching: Matching) -> bool:
    """Tell, without a Python step for each cell, whether every cell matches only itself."""
    if matching != EXACT:
        return False
    try:
        text = "".join(cast("Sequence[str]", cells))
    except TypeError:  # a null
        return False
    return text.isascii() and TYPED not in text


def _merge_matching(
    column: Column, matching: Matching
) -> tuple[NDArray[np.int32], list[Cell], int]:
    code_of: dict[str | None, int] = {}
    values: list[Cell] = []
    recoded = []
    for cell in column.cells:
        key = matching.key(cell) if cell and matching.is_evidence(cell) else None
        if key not in code_of:
            code_of[key] = len(values)
            values.append(cell)
        recoded.append(code_of[key])
    return np.array(recoded, np.int32)[column.codes], values, code_of.get(None, NO_CODE)


def _shared_senses(values: Sequence[Cell], missing: int, ontology: Ontology) -> Senses | None:
    if not len(ontology):
        return None
    number_of: dict[str | None, int] = {}
    ids: list[int] = []
    starts = [0]
    for code, value in enumerate(values):
        for sense in ontology.senses_of(value) if value and code != missing else (None,):
            ids.append(number_of.setdefault(sense, len(number_of)))
        starts.append(len(ids))
    if len(ids) == len(number_of):
        return None
    return Senses(np.array(starts, np.int64), np.array(ids, np.int32), len(number_of))
