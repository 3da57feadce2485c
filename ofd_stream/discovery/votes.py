"""Each class's best sense, for a whole column at once. The cost is that of sorting the rows."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ofd_stream.discovery.fields import Field, Flags, Integers, Senses

NO_CLASS = -1


@dataclass(frozen=True, slots=True)
class Vote:
    """The outcome in the classes that have two or more rows with a value.

    A group is the rows of one class that hold one value. `group` runs along `rows`; the arrays
    after it have an entry for each group.
    """

    rows: Integers
    group: Integers
    class_of: Integers
    """Numbered from 0, ascending."""
    value: Integers
    count: Integers
    accepted: Flags
    """Whether the value is in the sense that covers most of the class."""
    winner: Integers
    """The group of the class's most common accepted value."""
    classes: int
    plain_majority: int
    """Rows that hold their class's most common value."""

    @property
    def outliers(self) -> int:
        return int(self.count[~self.accepted].sum())

    @property
    def trials(self) -> int:
        """Rows that could have disagreed: a class's first row agrees with itself for free."""
        return len(self.rows) - self.classes


def classes_of(antecedent: Sequence[Field], rows: Integers) -> Integers:
    """Return a class number for each of the rows; NO_CLASS where an antecedent is missing."""
    classes: Integers = np.zeros(len(rows), np.int64)
    absent = np.zeros(len(rows), np.bool_)
    for position, field in enumerate(antecedent):
        codes = field.codes[rows]
        absent |= codes == field.missing
        classes = _number(classes * len(field.values) + codes)[1] if position else classes + codes
    return np.where(absent, NO_CLASS, classes)


def vote(classes: Integers, consequent: Field, rows: Integers) -> Vote:
    """Hold the vote among `rows`, whose `classes_of` are given."""
    codes = consequent.codes[rows]
    voting = (classes != NO_CLASS) & (codes != consequent.missing)
    voting[voting] = np.bincount(classes[voting])[classes[voting]] > 1
    width = max(len(consequent.values), 1)
    pairs, group = _number(classes[voting] * width + codes[voting])
    class_ids, class_of = _number(pairs // width)
    value, count = pairs % width, np.bincount(group)

    winner = commonest = _largest(class_of, count)
    if consequent.senses is None:
        accepted = winner[class_of] == np.arange(len(value))
    else:
        accepted = _in_best_sense(class_of, value, count, consequent.senses)
        winner = _largest(class_of, count * accepted)
    return Vote(
        rows[voting],
        group,
        class_of,
        value,
        count,
        accepted,
        winner[class_of],
        len(class_ids),
        int(count[commonest].sum()),
    )


def _in_best_sense(class_of: Integers, value: Integers, count: Integers, senses: Senses) -> Flags:
    group, sense = senses.of(value)
    pairs, pair = _number(class_of[group] * senses.count + sense)
    coverage = np.bincount(pair, count[group]).astype(np.int64)
    best = _largest(pairs // senses.count, coverage)
    accepted = np.zeros(len(value), np.bool_)
    accepted[group[pair == best[class_of[group]]]] = True
    return accepted


def _largest(class_of: Integers, weight: Integers) -> Integers:
    """Return, for each class, the first of its entries that has the greatest weight."""
    if not len(class_of):
        return class_of
    starts = np.flatnonzero(np.diff(class_of, prepend=-1))
    heaviest = np.flatnonzero(weight == np.maximum.reduceat(weight, starts)[class_of])
    return heaviest[np.searchsorted(heaviest, starts)]


def _number(keys: Integers) -> tuple[Integers, Integers]:
    """Return the distinct keys, ascending, and each key's place among them."""
    if not len(keys) or keys.max() > 8 * len(keys):
        return np.unique(keys, return_inverse=True)
    seen = np.zeros(keys.max() + 1, np.bool_)
    seen[keys] = True
    return np.flatnonzero(seen), (np.cumsum(seen) - 1)[keys]
