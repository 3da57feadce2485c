"""A class as the events show it."""

from ofd_stream.engine.messages import ClassKey, Verdict
from ofd_stream.events import ClassEvidence, ValueCount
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

    __slots__ = ("_evidence", "_shown", "_verdict")

    def __init__(self, rule: Rule, verdict: Verdict, shown: int = SHOWN) -> None:
        accepted = verdict.accepted
        ranked = sorted([(-n, v) for side in (accepted, verdict.outliers) for v, n in side.items()])
        self._verdict = verdict
        self._shown = [value for _, value in ranked[:shown]]
        self._evidence = ClassEvidence(
            rule=str(rule),
            antecedent=antecedent_of(rule, verdict.key),
            sense=verdict.sense,
            spelling=datum(next(value for _, value in ranked if value in accepted)),
            total=verdict.total,
            values=[
                ValueCount(value=datum(value), count=-count, accepted=value in accepted)
                for count, value in ranked[:shown]
            ],
        )

    def evidence(self, outlier: Value | None = None) -> ClassEvidence:
        """Return the description, with this outlier among its values."""
        if outlier not in self._verdict.outliers or outlier in self._shown:
            return self._evidence
        count = self._verdict.outliers[outlier]
        values = [
            *self._evidence.values,
            ValueCount(value=datum(outlier), count=count, accepted=False),
        ]
        return self._evidence.model_copy(update={"values": values})


def most_frequent(counts: dict[Value, float], limit: int) -> dict[Value, float]:
    """Return a copy of the `limit` largest counts; of equals, those of the least values."""
    if len(counts) <= limit:
        return counts.copy()
    ranked = sorted([(-count, value) for value, count in counts.items()])
    return {value: -count for count, value in ranked[:limit]}
