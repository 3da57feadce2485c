"""A window's value counts per class. A hot class costs one entry per value, not per record."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from ofd_stream.engine.messages import ClassKey, Counts, Tally, Verdict
from ofd_stream.engine.window import MISSING, NONE, Window
from ofd_stream.rules.rule import Rule
from ofd_stream.values import Value


class RuleTally:
    """The rows of a window, grouped by one rule's class and value."""

    def __init__(self, window: Window, rule: Rule) -> None:
        self.rule = rule
        self.classes = window.classes(rule.antecedent)
        self._values = values = window.values(rule.consequent)
        self._width = window.rows + 1

        counted = (self.classes.codes != NONE) & (values.codes != NONE)
        if not window.plan.settings.fill_missing:
            counted &= values.codes != values.missing
        rows = np.flatnonzero(counted)
        # One sort of (class, value, row) packed in an integer is several times faster than argsort.
        packed = (self.classes.codes[rows] * self._width + values.codes[rows]) * self._width + rows
        packed.sort()
        pairs, self._rows = np.divmod(packed, self._width)
        self._starts = np.append(np.flatnonzero(np.diff(pairs, prepend=-1)), len(pairs))
        self._pairs = pairs[self._starts[:-1]]

    def counts(self) -> Iterator[Counts]:
        """Yield the counts for each keeper partition. A missing value counts zero: it only asks."""
        classes, codes = np.divmod(self._pairs, self._width)
        counts = np.where(codes == self._values.missing, 0, np.diff(self._starts))
        cuts = np.searchsorted(classes, self.classes.bounds).tolist()
        for first, start, end in zip(self.classes.bounds, cuts, cuts[1:], strict=False):
            yield Counts(
                self.rule.consequent,
                (classes[start:end] - first).tolist(),
                list(map(self._values.cells.__getitem__, codes[start:end].tolist())),
                counts[start:end].tolist(),
            )

    def suspects(
        self, verdicts: Mapping[ClassKey, Verdict]
    ) -> Iterator[tuple[Verdict, Value, list[int]]]:
        """Yield the window's outliers and missing values, with their rows, earliest row first."""
        numbers, codes = self.classes.numbers, self._values.numbers
        wanted = [
            (verdict, value, numbers[key] * self._width + codes[value])
            for key, verdict in verdicts.items()
            if key in numbers
            for value in (*verdict.outliers, MISSING)
            if value in codes
        ]
        if not wanted or not len(self._pairs):
            return
        pairs = np.array([pair for _, _, pair in wanted], np.int64)
        places = np.minimum(np.searchsorted(self._pairs, pairs), len(self._pairs) - 1)
        found = np.flatnonzero(self._pairs[places] == pairs)
        found = found[np.argsort(self._rows[self._starts[places[found]]])]
        starts, ends = self._starts[places[found]], self._starts[places[found] + 1]
        for index, start, end in zip(found.tolist(), starts.tolist(), ends.tolist(), strict=True):
            verdict, value, _ = wanted[index]
            yield verdict, value, self._rows[start:end].tolist()


def by_partition(tallies: Sequence[RuleTally], partitions: int) -> list[list[Tally]]:
    """Return the messages for each keeper partition; rules of one antecedent share one."""
    groups: dict[tuple[str, ...], list[RuleTally]] = {}
    for tally in tallies:
        groups.setdefault(tally.rule.antecedent, []).append(tally)
    messages: list[list[Tally]] = [[] for _ in range(partitions)]
    for antecedent, group in groups.items():
        keys, bounds = group[0].classes.keys, group[0].classes.bounds
        for partition, rules in enumerate(zip(*(t.counts() for t in group), strict=True)):
            if owned := keys[bounds[partition] : bounds[partition + 1]]:
                messages[partition].append(Tally(antecedent, owned, list(rules)))
    return messages
