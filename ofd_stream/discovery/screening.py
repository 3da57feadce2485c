"""A cheap first look at an antecedent: how often two rows of a class differ, in each field.

The look costs the same however long the table is. It samples whole classes, since a sample of rows
would leave small classes with one row each. The sample is seeded, so results repeat.
"""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from ofd_stream.discovery.fields import Field, Flags, Integers, Senses
from ofd_stream.discovery.votes import NO_CLASS, classes_of

_SAMPLE_ROWS = 10_000
_ROWS_PER_CLASS = 500
_PAIRS = 1_500


def bytes_needed(width: int, rows: int) -> int:
    """Return an upper bound on the memory of a Screen."""
    return (4 * width + 8) * rows + width * (8 + 3) * min(rows, _SAMPLE_ROWS)


class Screen:
    def __init__(self, fields: Sequence[Field], rows: int) -> None:
        self._fields = fields
        self._records = np.stack([field.codes for field in fields], axis=1)
        self._missing = np.array([field.missing for field in fields], np.int32)
        self._senses = [(i, field.senses) for i, field in enumerate(fields) if field.senses]
        self._random = np.random.default_rng(0)
        self._shuffled = self._random.permutation(rows)
        self._samples: dict[int, Integers] = {}

    def discord(self, antecedent: Sequence[int]) -> tuple[NDArray[np.float64], float]:
        """Return, for each field, the share of classmates that share no sense (NaN if unknown).

        With it comes the share of the sampled rows that repeat another's antecedent.
        """
        if antecedent:
            rows = self._sample(max(antecedent, key=lambda i: len(self._fields[i].values)))
        else:
            rows = self._shuffled[:_SAMPLE_ROWS]
        classes = classes_of([self._fields[i] for i in antecedent], rows)
        rows, classes = rows[classes != NO_CLASS], classes[classes != NO_CLASS]
        narrow = classes.astype(np.min_scalar_type(classes.max(initial=0)))  # for a radix sort
        order = np.argsort(narrow, kind="stable")
        mates = np.flatnonzero(np.diff(classes[order]) == 0)
        repetition = len(mates) / max(len(rows), 1)
        mates = mates[:: 1 + len(mates) // _PAIRS]
        return self._discord(rows[order[mates]], rows[order[mates + 1]]), repetition

    def _discord(self, left: Integers, right: Integers) -> NDArray[np.float64]:
        ours, theirs = self._records[left], self._records[right]
        present = (ours != self._missing) & (theirs != self._missing)
        differ = present & (ours != theirs)
        for index, senses in self._senses:
            pairs = np.flatnonzero(differ[:, index])
            differ[pairs, index] = ~_share_a_sense(ours[pairs, index], theirs[pairs, index], senses)
        with np.errstate(invalid="ignore"):
            return _count(differ) / _count(present)

    def _sample(self, index: int) -> Integers:
        """Return the rows of some of a field's classes, in random order within each."""
        if index not in self._samples:
            field = self._fields[index]
            rows = self._shuffled[field.codes[self._shuffled] != field.missing]
            if len(rows) > _SAMPLE_ROWS:
                place = self._random.permutation(len(field.values))[field.codes[rows]]
                order = np.argsort(place, kind="stable")
                nth = np.arange(len(rows)) - np.searchsorted(place[order], place[order])
                most = max(_ROWS_PER_CLASS, _SAMPLE_ROWS // len(field.values))
                rows = rows[order[nth < most][:_SAMPLE_ROWS]]
            self._samples[index] = rows
        return self._samples[index]


def _count(flags: Flags) -> NDArray[np.float64]:
    """Count each column's flags; narrow sums are several times as fast as numpy's default."""
    return np.asarray(flags.view(np.uint8).sum(axis=0, dtype=np.uint16), np.float64)


def _share_a_sense(ours: Integers, theirs: Integers, senses: Senses) -> Flags:
    both = (senses.of(values) for values in (ours, theirs))
    keys = np.sort(np.concatenate([pair * senses.count + sense for pair, sense in both]))
    shared = np.zeros(len(ours), np.bool_)
    shared[keys[1:][np.diff(keys) == 0] // senses.count] = True
    return shared
