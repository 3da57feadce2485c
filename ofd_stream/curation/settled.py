"""Applying corrections to cleaned records, as any consumer can."""

from collections.abc import Mapping
from typing import TypeAlias

from ofd_stream.curation.events import Correction
from ofd_stream.curation.fold.context import Context
from ofd_stream.values import OPAQUE, Cell, Value, from_python

_Shape: TypeAlias = tuple[tuple[str, ...], str]
"""A rule's antecedent and consequent."""


class Corrections:
    """The last correction for each rule, class and observed value."""

    def __init__(self, context: Context) -> None:
        self._key = context.key
        self._by_rule: dict[_Shape, dict[tuple[str, ...], tuple[int, Correction]]] = {}
        self._added = 0

    @property
    def fields(self) -> list[str]:
        """What `changes` needs of a record."""
        return list(dict.fromkeys(name for left, right in self._by_rule for name in (*left, right)))

    def add(self, correction: Correction) -> None:
        names = tuple(sorted(correction.antecedent))
        observed = self._key(correction.field, from_python(correction.observed))
        key = (*(correction.antecedent[name] for name in names), observed)
        self._added += 1
        self._by_rule.setdefault((names, correction.field), {})[key] = self._added, correction

    def changes(
        self,
        cleaned: Mapping[str, Cell],
        originals: Mapping[str, Cell],
        place: tuple[int, int] | None = None,
    ) -> dict[str, Value]:
        """Return the fields to rewrite in one cleaned record.

        `originals` has the observed value of each repaired field. `place` is the partition and
        offset in the cleaned topic, or None for a file.
        """
        found = []
        for (names, field), corrections in self._by_rule.items():
            observed = originals.get(field, cleaned[field])
            if observed == OPAQUE or any(cleaned[name] in (None, OPAQUE) for name in names):
                continue
            key = (*(self._key(name, cleaned[name]) for name in names), self._key(field, observed))
            if (hit := corrections.get(key)) and _covers(hit[1], place):
                order, correction = hit
                # Under folding a class has several spellings of one value, and each keeps its own.
                restores = correction.value == correction.observed
                found.append(
                    (order, field, observed if restores else from_python(correction.value))
                )
        latest = {field: value for _, field, value in sorted(found)}
        return {
            f: value for f, value in latest.items() if value is not None and value != cleaned[f]
        }


def _covers(correction: Correction, place: tuple[int, int] | None) -> bool:
    return place is None or place[1] < correction.cleaned_offsets.get(str(place[0]), 0)
