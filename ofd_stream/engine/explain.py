"""A class as the events show it."""

from ofd_stream.engine.messages import ClassKey, Count, Verdict
from ofd_stream.events import ClassEvidence
from ofd_stream.rules.rule import Rule
from ofd_stream.values import TYPED, Value, to_python

SHOWN = 5


def datum(value: Value) -> str | int | bool:
    """Return a value with its JSON type, for an event."""
    return to_python(value) if value.startswith(TYPED) else value  # type: ignore[return-value]


def antecedent_of(rule: Rule, key: ClassKey) -> dict[str, str]:
    return dict(zip(rule.antecedent, (key,) if isinstance(key, str) else key, strict=True))


class ClassView:
    """Describes a class by its most frequent values, ranked once for all its events."""

    __slots__ = ("_evidence", "_outliers", "_shown")

    def __init__(self, rule: Rule, verdict: Verdict, shown: int = SHOWN) -> None:
        accepted = verdict.accepted
        counts = most_frequent(accepted | verdict.outliers, shown, ranked=True)
        self._outliers = verdict.outliers
        self._shown = counts
        # One call validates nested dicts several times faster than a constructor for each.
        self._evidence = ClassEvidence.model_validate(
            {
                "rule": str(rule),
                "antecedent": antecedent_of(rule, verdict.key),
                "sense": verdict.sense,
                "spelling": datum(max(sorted(accepted), key=accepted.__getitem__)),
                "total": verdict.total,
                "values": [
                    {"value": datum(value), "count": count, "accepted": value in accepted}
                    for value, count in counts.items()
                ],
            }
        )

    def evidence(self, outlier: Value | None = None) -> ClassEvidence:
        """Return the description, with this outlier among its values."""
        if outlier in self._shown or outlier not in self._outliers:
            return self._evidence
        extra = {"value": datum(outlier), "count": self._outliers[outlier], "accepted": False}
        values = [*self._evidence.values, extra]
        return ClassEvidence.model_validate({**vars(self._evidence), "values": values})


def most_frequent(
    counts: dict[Value, Count], limit: int, ranked: bool = False
) -> dict[Value, Count]:
    """Return a copy of the `limit` largest counts; of equals, those of the least values."""
    if len(counts) <= limit and not ranked:
        return counts.copy()
    order = sorted(sorted(counts), key=counts.__getitem__, reverse=True)
    return {value: counts[value] for value in order[:limit]}
