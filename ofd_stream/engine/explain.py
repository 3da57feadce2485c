"""A class as the events show it."""

from msgspec.structs import replace

from ofd_stream.engine.drafts import ClassEvidence, Datum, ValueCount
from ofd_stream.engine.messages import ClassKey, Count, Verdict
from ofd_stream.rules.rule import Rule
from ofd_stream.values import TYPED, Value, to_python

SHOWN = 5


def datum(value: Value) -> Datum:
    """Return a value with its JSON type, for an event."""
    return to_python(value) if value.startswith(TYPED) else value  # type: ignore[return-value]


def antecedent_of(rule: Rule, key: ClassKey) -> dict[str, str]:
    if isinstance(key, str):
        return {rule.antecedent[0]: key}
    return dict(zip(rule.antecedent, key, strict=True))


class ClassView:
    """Describes a class by its most frequent values, ranked once for all its events."""

    __slots__ = ("_evidence", "_outliers", "_shown")

    def __init__(self, rule: Rule, verdict: Verdict, shown: int = SHOWN) -> None:
        accepted = verdict.accepted
        counts = accepted | verdict.outliers
        order = ranking(counts)
        self._outliers = verdict.outliers
        self._shown = order[:shown]
        spelling = order[0] if order[0] in accepted else ranking(accepted)[0]
        self._evidence = ClassEvidence(
            str(rule),
            antecedent_of(rule, verdict.key),
            verdict.sense,
            datum(spelling),
            float(verdict.total),
            [ValueCount(datum(v), float(counts[v]), v in accepted) for v in self._shown],
        )

    def evidence(self, outlier: Value | None = None) -> ClassEvidence:
        """Return the description, with this outlier among its values."""
        if outlier in self._shown or outlier not in self._outliers:
            return self._evidence
        extra = ValueCount(datum(outlier), float(self._outliers[outlier]), False)
        return replace(self._evidence, values=[*self._evidence.values, extra])


def ranking(counts: dict[Value, Count]) -> list[Value]:
    """Return the values, most frequent first; of equals, the least."""
    order = sorted(counts)
    order.sort(key=counts.__getitem__, reverse=True)
    return order


def most_frequent(counts: dict[Value, Count], limit: int) -> dict[Value, Count]:
    """Return a copy of the `limit` largest counts."""
    if len(counts) <= limit:
        return counts.copy()
    return {value: counts[value] for value in ranking(counts)[:limit]}
