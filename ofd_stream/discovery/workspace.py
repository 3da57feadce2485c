"""The arrays that the validation kernels read and write, and the switches of their fast paths."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ofd_stream.discovery.fields import Field

PLAIN = -1


class Optimisations(NamedTuple):
    """None changes the result. They can be turned off so that their gain can be measured."""

    skip_trivial: bool = True
    """Opt-1: a field of the antecedent is no candidate."""
    skip_implied: bool = True
    """Opt-2: neither is one that a subset determines."""
    strip_singletons: bool = True
    """Opt-3: classes of one row are dropped, so a key's rules hold with no row read."""
    skip_equal: bool = True
    """Opt-4: equal values need no look-up of their senses."""
    stop_early: bool = True
    """A validation ends at the first class that refutes the candidate."""
    witnesses: bool = True
    """That class is kept, and refutes other candidates by bit operations."""
    share_prefixes: bool = True
    """Antecedents that start alike share the partition of those fields."""


ALL = Optimisations()


class Columns(NamedTuple):
    """Value `v` of field `f` has the senses from `sense_starts[sense_base[f] + v]` to the next."""

    codes: NDArray[np.int32]
    """By field, then row."""
    sense_base: NDArray[np.int64]
    """PLAIN for a field in which no two values share a sense."""
    sense_starts: NDArray[np.int64]
    sense_ids: NDArray[np.int32]


class Partitions(NamedTuple):
    """The stripped partitions of the current antecedent's prefixes, by length.

    A partition lists its classes' rows, and `ends` has where each class ends. Keeping one chain
    of prefixes, not a level of the lattice, makes memory independent of the number of candidates.
    """

    rows: NDArray[np.int32]
    ends: NDArray[np.int32]
    classes: NDArray[np.int64]


class Witnesses(NamedTuple):
    """Sets of rows, each known by the fields on which it agrees and those that it violates."""

    agree: NDArray[np.int64]
    violate: NDArray[np.int64]
    matching: NDArray[np.int32]
    """For each prefix length, the witnesses that agree on that prefix of the antecedent."""
    counts: NDArray[np.int64]
    """The lengths of those lists. The first, for the empty prefix, counts all witnesses."""


class Scratch(NamedTuple):
    by_value: NDArray[np.int32]
    """All zero between uses."""
    by_sense: NDArray[np.int32]
    """All zero between uses."""
    keys: NDArray[np.uint32]
    touched: NDArray[np.uint32]
    common: NDArray[np.int32]
    culprits: NDArray[np.int32]
    witness: NDArray[np.int32]
    pending: NDArray[np.int64]
    removed: NDArray[np.int64]


class Workspace:
    """Everything that validation needs. Nothing else is allocated while rows are read."""

    def __init__(self, fields: Sequence[Field], witnesses: int) -> None:
        self.columns = _columns(fields)
        width, rows = self.columns.codes.shape
        values = max(len(field.values) for field in fields)
        senses = max(field.senses.count if field.senses else 1 for field in fields)
        self.scratch = Scratch(
            by_value=np.zeros(values, np.int32),
            by_sense=np.zeros(senses, np.int32),
            keys=np.empty(rows, np.uint32),
            touched=np.empty(values + 1, np.uint32),
            common=np.empty(senses, np.int32),
            culprits=np.empty(senses + 1, np.int32),
            witness=np.empty(senses + 1, np.int32),
            pending=np.empty(width, np.int64),
            removed=np.empty(width, np.int64),
        )
        agree, violate = (np.empty((witnesses, words(width)), np.int64) for _ in range(2))
        self.witnesses = Witnesses(
            agree, violate, np.empty((0, 0), np.int32), np.zeros(1, np.int64)
        )
        self.partitions = _partitions(0, rows)

    def prepare(self, size: int) -> None:
        """Make room for antecedents of this size, and forget witnesses that agree on less."""
        del self.partitions  # or the old and the new would be held at once
        self.partitions = _partitions(size, self.columns.codes.shape[1])
        agree, violate, _, counts = self.witnesses
        kept = np.flatnonzero(np.bitwise_count(agree[: counts[0]].view(np.uint64)).sum(1) >= size)
        agree[: len(kept)], violate[: len(kept)] = agree[kept], violate[kept]
        matching = np.empty((max(size, 1), len(agree)), np.int32)
        matching[0, : len(kept)] = np.arange(len(kept))
        self.witnesses = Witnesses(agree, violate, matching, np.full(len(matching), len(kept)))


def words(width: int) -> int:
    return (width + 63) // 64


def bytes_needed(fields: Sequence[Field], witnesses: int, size: int) -> int:
    """Return an upper bound on a workspace's memory, also while it is prepared for this size."""
    per_row = 4 * len(fields) + 8 * (size + 1) + 32
    per_witness = 32 * words(len(fields)) + 8 * size + 24
    senses = sum(32 * len(field.senses.ids) for field in fields if field.senses)
    return per_row * len(fields[0].codes) + per_witness * witnesses + senses


def _partitions(size: int, rows: int) -> Partitions:
    listed, ends = (np.empty((size + 1, rows + 1), np.int32) for _ in range(2))
    listed[0, :rows], ends[0, 0] = np.arange(rows, dtype=np.int32), rows
    return Partitions(listed, ends, np.full(size + 1, min(rows, 1)))


def _columns(fields: Sequence[Field]) -> Columns:
    base = np.full(len(fields), PLAIN, np.int64)
    starts, ids = [np.zeros(0, np.int64)], [np.zeros(0, np.int32)]
    for number, field in enumerate(fields):
        if field.senses:
            base[number] = sum(map(len, starts))
            starts.append(field.senses.starts + sum(map(len, ids)))
            ids.append(field.senses.ids)
    order = _similar_rows_together(fields)
    codes = np.empty((len(fields), len(order)), np.int32)
    for number, field in enumerate(fields):
        codes[number] = field.codes[order]
    return Columns(codes, base, np.concatenate(starts), np.concatenate(ids))


def _similar_rows_together(fields: Sequence[Field]) -> NDArray[np.intp]:
    """Return an order of the rows by as many fields as fit in a word, near-keys left out.

    Classes are then read from few cache lines, and neighbours in a class agree on many fields,
    so that as witnesses they refute many candidates.
    """
    key, span = np.zeros(len(fields[0].codes), np.int64), 1
    for field in fields:
        if 4 * len(field.values) < len(key) and span * len(field.values) < 1 << 63:
            key = key * len(field.values) + field.codes
            span *= len(field.values)
    return np.argsort(key)
