"""The proposed insertions, each with the classes that speak for it."""

from dataclasses import dataclass, field

from ofd_stream.curation.fold.context import describe_origin
from ofd_stream.curation.fold.rows import Case, Rank, Subject, Tally, to_value
from ofd_stream.curation.fold.shelf import Rows, Shelf
from ofd_stream.events import ClassEvidence, Proposal
from ofd_stream.values import Value

_EXAMPLES = 3
_BARS = 12


@dataclass(slots=True)
class Summary:
    """What ranking and search need. The rest of a proposal is read when it is shown."""

    subject: Subject
    synonyms: list[str]
    confidence: float | None
    time: int
    classes: dict[str, tuple[float, float, str]] = field(default_factory=dict)
    """Class -> its records with the value, the repairs that approval would save, and its rule."""
    place: str = ""
    """The antecedent of one of the classes."""

    def impact(self) -> tuple[float, float]:
        """Return the support and the repairs saved.

        Two rules see the same records, so only the classes of one rule add up.
        """
        by_rule: dict[str, tuple[float, float]] = {}
        for count, saves, rule in self.classes.values():
            counted, saved = by_rule.get(rule, (0, 0))
            by_rule[rule] = counted + count, saved + saves
        return max(by_rule.values(), default=(0, 0))


def tally_of(
    evidence: ClassEvidence, value: Value, count: float, saves: float, rank: Rank
) -> Tally:
    ranked = sorted(evidence.values, key=lambda item: -item.count)
    bars = [(to_value(item.value), item.count, item.accepted) for item in ranked]
    shown = bars[:_BARS] + [bar for bar in bars[_BARS:] if bar[0] == value]
    return Tally(count, saves, rank, evidence.rule, evidence.antecedent, evidence.total, shown)


class Proposals:
    def __init__(self, shelf: Shelf) -> None:
        self._cases = Rows(shelf, "case", Case)
        self._tallies = Rows(shelf, "tally", Tally)
        self._dropped: set[str] = set()
        self.summaries: dict[str, Summary] = {}
        self.touched: set[str] = set()
        """The ids that changed since the last flush."""
        for proposal, case in self._cases.read_all():
            self._summarise(proposal, case)
        for name, tally in self._tallies.read_all():
            proposal, _, class_ = name.partition("/")
            self._count(proposal, class_, tally)

    def upsert(self, event: Proposal) -> None:
        """Take in all of an event but its classes."""
        known = self._cases.get(event.id)
        if known and known.confidence is not None and known.time > event.time:
            return
        examples = {describe_origin(example.source): example.record for example in event.examples}
        examples = dict(known.examples if known else ()) | examples
        case = Case(
            Subject(event.field, to_value(event.value), event.sense),
            event.time,
            event.reason,
            event.synonyms,
            event.confidence,
            [(other.sense, other.synonyms, other.count) for other in event.candidates],
            list(examples.items())[-_EXAMPLES:],
        )
        self._store(event.id, case)

    def derive(self, proposal: str, case: Case, earlier: str | None) -> None:
        """Open a proposal that the engine has not made, with the examples of an earlier one."""
        if proposal not in self.summaries:
            if earlier and (source := self._cases.get(earlier)):
                case.examples = source.examples
            self._store(proposal, case)

    def tally(self, proposal: str, class_: str) -> Tally | None:
        return self._tallies.get(f"{proposal}/{class_}")

    def count(self, proposal: str, class_: str, tally: Tally) -> None:
        known = self.tally(proposal, class_)
        if known is None or known.rank <= tally.rank:
            self._tallies.put(f"{proposal}/{class_}", tally)
        self._dropped.discard(f"{proposal}/{class_}")
        self._count(proposal, class_, self.tally(proposal, class_) or tally)

    def drop(self, proposal: str, class_: str) -> None:
        self._dropped.add(f"{proposal}/{class_}")
        self.summaries[proposal].classes.pop(class_, None)
        self.touched.add(proposal)

    def case(self, proposal: str) -> Case | None:
        return self._cases.read(proposal)

    def largest_tallies(self, proposal: str, limit: int) -> list[Tally]:
        classes = self.summaries[proposal].classes
        names = sorted(classes, key=classes.__getitem__, reverse=True)[:limit]
        return [tally for name in names if (tally := self._tallies.read(f"{proposal}/{name}"))]

    def flush(self) -> None:
        self._cases.flush()
        self._tallies.flush()
        # Deletions come second, so a tally that moves is never missing from both places.
        for name in self._dropped:
            self._tallies.put(name, None)
        self._tallies.flush()
        self._dropped, self.touched = set(), set()

    def _store(self, proposal: str, case: Case) -> None:
        self._cases.put(proposal, case)
        self._summarise(proposal, case)
        self.touched.add(proposal)

    def _summarise(self, proposal: str, case: Case) -> None:
        summary = Summary(case.subject, case.synonyms, case.confidence, case.time)
        if known := self.summaries.get(proposal):
            summary.classes, summary.place = known.classes, known.place
        self.summaries[proposal] = summary

    def _count(self, proposal: str, class_: str, tally: Tally) -> None:
        summary = self.summaries[proposal]
        summary.classes[class_] = tally.count, tally.saves, tally.rule
        summary.place = summary.place or ", ".join(tally.antecedent.values())
        self.touched.add(proposal)
