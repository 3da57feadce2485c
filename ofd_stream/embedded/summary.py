"""The account of a cleaned file, in bounded memory."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, TypeVar

from ofd_stream.engine.outcome import Outcome
from ofd_stream.events import DeadLetter, Event, Proposal, Repair
from ofd_stream.rules.rule import Rule
from ofd_stream.values import Scalar

SHOWN = 8
_TRACKED = 50_000
_T = TypeVar("_T")


class Unreadables:
    """Counts dead letters and keeps the first few."""

    def __init__(self) -> None:
        self.count = 0
        self.first: list[dict[str, Any]] = []

    def listen(self, topic: str, events: Sequence[Event]) -> None:
        for event in events:
            if isinstance(event, DeadLetter):
                self.count += 1
                if len(self.first) < SHOWN:
                    place = {"line": event.source.line, "record": event.source.offset + 1}
                    self.first.append({**place, "reason": event.reason})


class Summary:
    def __init__(self) -> None:
        self._records: Counter[str] = Counter()
        self._outliers: Counter[str] = Counter()
        self._repairs: Counter[str] = Counter()
        self._changes: Counter[tuple[str, Scalar, Scalar]] = Counter()
        self._support: Counter[tuple[str, str, Scalar, str]] = Counter()
        self._unreadable = Unreadables()

    def listen(self, topic: str, events: Sequence[Event]) -> None:
        self._unreadable.listen(topic, events)
        for event in events:
            if isinstance(event, Repair):
                self._repairs[event.evidence.rule] += 1
                self._changes[event.field, event.old, event.new] += 1
            elif isinstance(event, Proposal):
                target = str(event.classes[0].evidence.spelling)
                name = event.id, event.field, event.value, target
                self._support[name] = max(self._support[name], round(event.support))
        self._changes, self._support = _trim(self._changes), _trim(self._support)

    def add(self, rows: int, outcome: Outcome) -> None:
        pending = len(outcome.pending.keys() - outcome.changes.keys())
        self._records.update(records=rows, repaired=len(outcome.changes), pending=pending)
        self._outliers.update(outcome.outliers)

    def document(self, rules: Sequence[Rule]) -> dict[str, Any]:
        """Return what `clean --json` prints."""
        records, repaired, pending = (self._records[n] for n in ("records", "repaired", "pending"))
        return {
            "records": records,
            "passed": records - repaired - pending - self._unreadable.count,
            "repaired": repaired,
            "pending": pending,
            "unreadable": self._unreadable.count,
            "rules": [
                {
                    "antecedent": list(rule.antecedent),
                    "consequent": rule.consequent,
                    "outliers": self._outliers[str(rule)],
                    "repairs": self._repairs[str(rule)],
                }
                for rule in rules
            ],
            "top_repairs": [
                {"field": field, "old": old, "new": new, "count": count}
                for (field, old, new), count in self._changes.most_common(SHOWN)
            ],
            "top_proposals": [
                {"id": name, "field": field, "value": value, "synonym_of": target, "support": count}
                for (name, field, value, target), count in self._support.most_common(SHOWN)
            ],
            "first_unreadable": self._unreadable.first,
        }


def _trim(counts: Counter[_T]) -> Counter[_T]:
    return Counter(dict(counts.most_common(_TRACKED // 10))) if len(counts) > _TRACKED else counts
