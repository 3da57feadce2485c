"""The front as a JSON document, and a few of its points as text."""

import json
import re
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Literal

from ofd_stream.errors import InputError
from ofd_stream.ontology.senses import EMPTY
from ofd_stream.repair.batch import BatchRepair, Front
from ofd_stream.repair.candidates import Insertion
from ofd_stream.repair.pareto import Point, knee

FORMAT_VERSION = 1
_SHOWN_POINTS = 16
_LONGEST_SHOWN_VALUE = 28


@dataclass(frozen=True, slots=True)
class ChangeLimit:
    """τ: the most cells that a repair may change, as a number or a percentage."""

    amount: float
    is_percentage: bool

    @classmethod
    def parse(cls, text: str) -> "ChangeLimit":
        found = re.fullmatch(r"([0-9]{1,15})|([0-9]{1,3}(?:\.[0-9]*)?|\.[0-9]+) ?%", text.strip())
        if not found or float(found[2] or 0) > 100:
            raise InputError(
                f"--tau takes cells or a percentage, such as 500 or 2.5%, not {text!r}."
            )
        return cls(float(found[1] or found[2]), bool(found[2]))

    def cells(self, front: Front) -> int:
        """Return the limit. A percentage is of the cells in the rules' consequents."""
        share = self.amount * front.table.rows * len(front.consequents) / 100
        return int(round(share, 6) if self.is_percentage else self.amount)


@dataclass(frozen=True, slots=True)
class Report:
    """A front under the limit τ, in cells. Its last point changes nothing, so it remains."""

    front: Front
    tau: int

    @property
    def points(self) -> list[Point]:
        return [point for point in self.front.points if point.changes <= self.tau]

    def choose(self, insertions: int | Literal["knee"]) -> Point:
        """Return the best point with at most so many insertions, or the knee."""
        if insertions == "knee":
            return knee(self.points)
        point = self.front.at_most(insertions)
        if point.changes > self.tau:
            raise InputError(
                f"{insertions:,} insertions leave {point.changes:,} cells to change, and --tau "
                f"allows {self.tau:,}. Allow {self.points[0].insertions:,} insertions, or raise it."
            )
        return point

    def document(self, chosen: BatchRepair | None) -> dict[str, Any]:
        """Return every point. Each lists only how its insertions differ from the one before."""
        points = [
            {
                "insertions": point.insertions,
                "changes": point.changes,
                "added": [insertion._asdict() for insertion in added],
                "dropped": [insertion._asdict() for insertion in dropped],
            }
            for point, added, dropped in self.front.differences(self.points)
        ]
        return {
            "version": FORMAT_VERSION,
            "records": self.front.table.rows,
            "tau": self.tau,
            "components": len(self.front.components),
            "exact_components": self._solved_exactly(),
            "knee": knee(self.points).insertions,
            "front": points,
            "chosen": chosen and _totals(chosen),
        }

    def lines(self, chosen: BatchRepair | None, verified: bool) -> Iterator[str]:
        front, points = self.front, self.points
        yield f"{_count(front.table.rows, 'record')}, {_count(len(front.rules), 'rule')}."
        if not front.points[0].changes:
            yield "Every rule holds, so there is nothing to repair."
        else:
            yield from self._table(points)
        if solved := self._solved_exactly():
            yield f"Solved exactly: {solved:,} of {_count(len(front.components), 'component')}."
        if verified:
            yield f"Checked {_count(len(points), 'point')}: every rule holds."
        if chosen:
            totals = _totals(chosen)
            yield (
                f"Chosen: {_count(totals['insertions'], 'insertion')}, "
                f"{_count(totals['changes'], 'cell')} changed ({totals['emptied']:,} emptied), "
                f"{totals['filled']:,} filled. Checked: every rule holds."
            )
        elif front.points[0].changes:
            yield "To write a point: --insertions N (or knee) -o FILE --ontology-dir DIR"

    def _table(self, points: Sequence[Point]) -> Iterator[str]:
        shown, bend = _selection(points), knee(points)
        yield ""
        yield "Insertions  Cell changes        Inserted since the line above"
        for point, added, _ in self.front.differences(shown):
            mark = "knee" if point is bend and len(points) > 2 else ""
            more = f" and {len(added) - 1:,} more" if len(added) > 1 else ""
            example = self._describe(added[0]) + more if added else ""
            yield f"{point.insertions:>10,}  {point.changes:>12,}  {mark:4}  {example}".rstrip()
        yield ""
        if len(shown) < len(points):
            yield f"These are {len(shown)} of {len(points):,} points. --json lists them all."
        if beyond := len(self.front.points) - len(points):
            yield f"Left out by --tau: {_count(beyond, 'point')}."

    def _describe(self, insertion: Insertion) -> str:
        ontology = self.front.ontologies.get(insertion.field, EMPTY)
        sense = ontology.sense(insertion.sense)
        name = sense.synonyms[0] if sense.synonyms else sense.id
        text = f"{_quote(insertion.field)[1:-1]}: {_quote(insertion.value)} as {_quote(name)}"
        ambiguous = len(ontology.senses_of(name)) > 1
        return f"{text} in {_quote(sense.scheme or sense.id)}" if ambiguous else text

    def _solved_exactly(self) -> int:
        return sum(bool(component.exact_edits) for component in self.front.components)


def _totals(repair: BatchRepair) -> dict[str, int]:
    return {
        "insertions": len(repair.insertions),
        "changes": sum(map(len, repair.changes.values())),
        "emptied": repair.emptied,
        "filled": sum(map(len, repair.fills.values())),
    }


def _selection(points: Sequence[Point]) -> Sequence[Point]:
    """Return the first points, the knee, and others evenly spaced along the curve."""
    if len(points) <= _SHOWN_POINTS:
        return points
    first, last = points[0], points[-1]
    along = [
        (point.insertions - first.insertions) / (last.insertions - first.insertions)
        + (first.changes - point.changes) / (first.changes - last.changes)
        for point in points
    ]
    steps = _SHOWN_POINTS - 4
    chosen = {bisect_left(along, 2 * step / steps) for step in range(steps + 1)}
    return [points[index] for index in sorted({*chosen, 1, 2, points.index(knee(points))})]


def _count(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def _quote(text: str) -> str:
    """Return the text quoted and short, with nothing that a terminal would act on."""
    short = text if len(text) <= _LONGEST_SHOWN_VALUE else text[: _LONGEST_SHOWN_VALUE - 1] + "…"
    return json.dumps(short, ensure_ascii=not short.isprintable())
