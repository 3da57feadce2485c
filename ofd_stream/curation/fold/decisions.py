"""The decisions that stand, their history, and what they say about a value in a class."""

from typing import Literal, NamedTuple

from ofd_stream.curation.events import Decision
from ofd_stream.curation.fold.context import Context
from ofd_stream.curation.fold.rows import ClassView, Entry, Standing, Subject, to_datum
from ofd_stream.curation.fold.shelf import Rows, Shelf
from ofd_stream.events import OntologyEntry
from ofd_stream.ontology.senses import OWN
from ofd_stream.values import Value

Status = Literal["approved", "rejected", "open"]
_STATUS: dict[str | None, Status] = {"approve": "approved", "reject": "rejected", "undo": "open"}


class Verdict(NamedTuple):
    """`accepted` is the class's own doing; the others are a curator's."""

    kind: Literal["accepted", "approved", "rejected", "open"]
    proposal: str | None = None


class Decisions:
    """Held in memory as well: they grow with the curators' work, not with the stream."""

    def __init__(self, shelf: Shelf, context: Context) -> None:
        self._context = context
        self._standing_rows = Rows(shelf, "standing", Standing)
        self._history_rows = Rows(shelf, "history", Entry)
        self.history = sorted((e for _, e in self._history_rows.read_all()), key=lambda e: e.number)
        self.standing = dict(self._standing_rows.read_all())
        self._by_value: dict[tuple[str, str], dict[str, Standing]] = {}
        self._rejections: set[tuple[str, str]] = set()
        for standing in self.standing.values():
            self._index(standing)

    def has_seen(self, place: str) -> bool:
        return self._history_rows.read(place) is not None

    def record(self, place: str, decision: Decision, time: int) -> bool:
        """Let the decision stand, unless the one at this place of its topic was recorded before."""
        if self._history_rows.get(place):
            return False
        when = time if decision.time is None else decision.time
        entry = Entry(len(self.history), when, decision.id, decision.action, decision.into)
        entry.by, entry.why = decision.by, decision.why
        self._add(place, entry)
        standing = Standing(entry, None, [])
        if earlier := self.standing.get(decision.id):
            standing.subject = earlier.subject
            senses = {*earlier.revoked, _approved_into(earlier)} - {_approved_into(standing)}
            standing.revoked = sorted(sense for sense in senses if sense)
        self._store(standing)
        return True

    def record_fault(self, place: str, fault: str, time: int) -> None:
        if not self._history_rows.get(place):
            self._add(place, Entry(len(self.history), time, fault=fault[:1000]))

    def attach(self, proposal: str, subject: Subject) -> bool:
        """Say what an id stands for. Returns whether a decision was waiting to learn that."""
        standing = self.standing.get(proposal)
        if standing is None or standing.subject:
            return False
        standing.subject = subject
        self._store(standing)
        return True

    def status(self, proposal: str) -> Status:
        standing = self.standing.get(proposal)
        return _STATUS[standing.entry.action] if standing else "open"

    def ontology_entry(self, proposal: str) -> OntologyEntry | None:
        standing = self.standing[proposal]
        if not (subject := standing.subject):
            return None
        return OntologyEntry(
            id=proposal,
            field=subject.field,
            value=to_datum(subject.value),
            sense=standing.entry.into or subject.sense,
            status=self.status(proposal),
        )

    def anchors_a_rejection(self, field: str, value: Value) -> bool:
        """Tell whether something was ever rejected as a synonym of this value."""
        return (field, OWN + self._context.key(field, value)) in self._rejections

    def verdict(self, view: ClassView, value: Value) -> Verdict:
        """Judge a value as the engine will, once the class has been touched again."""
        key = self._context.key(view.field, value)
        standings = self._about(view.field, key)
        if approval := self._approval(view, key):
            return Verdict("approved", approval)
        if self._is_accepted(view, key):
            return Verdict("accepted")
        for proposal, standing in standings.items():
            if standing.entry.action == "reject" and standing.subject:
                sense = standing.subject.sense
                own = sense[1:] if sense.startswith(OWN) else None
                if sense == view.sense or (
                    own is not None and (self._is_accepted(view, own) or self._approval(view, own))
                ):
                    return Verdict("rejected", proposal)
        return Verdict("open")

    def flush(self) -> None:
        self._standing_rows.flush()
        self._history_rows.flush()

    def _approval(self, view: ClassView, key: str) -> str | None:
        senses = {OWN + key: None, **self._approvals(view.field, key)}
        if approval := senses.get(view.sense):
            return approval
        if view.sense.startswith(OWN):  # a class follows its own value into an approved sense
            for sense, proposal in self._approvals(view.field, view.sense[1:]).items():
                if sense in senses and view.sense != OWN + key:
                    return proposal
        return None

    def _approvals(self, field: str, key: str) -> dict[str, str]:
        senses = ((_approved_into(s), id_) for id_, s in self._about(field, key).items())
        return {sense: id_ for sense, id_ in senses if sense}

    def _is_accepted(self, view: ClassView, key: str) -> bool:
        key_of = self._context.key
        if key == key_of(view.field, view.spelling):
            return True
        # The evidence may date from the time of an approval that has since been taken back.
        if any(view.sense in s.revoked for s in self._about(view.field, key).values()):
            return False
        return any(key == key_of(view.field, value) for value in view.accepted)

    def _about(self, field: str, key: str) -> dict[str, Standing]:
        return self._by_value.get((field, key), {})

    def _add(self, place: str, entry: Entry) -> None:
        self._history_rows.put(place, entry)
        self.history.append(entry)

    def _store(self, standing: Standing) -> None:
        self.standing[standing.entry.id] = standing
        self._standing_rows.put(standing.entry.id, standing)
        self._index(standing)

    def _index(self, standing: Standing) -> None:
        if subject := standing.subject:
            key = subject.field, self._context.key(subject.field, subject.value)
            self._by_value.setdefault(key, {})[standing.entry.id] = standing
            if standing.entry.action == "reject":
                self._rejections.add((subject.field, subject.sense))


def _approved_into(standing: Standing) -> str | None:
    if standing.entry.action != "approve" or not standing.subject:
        return None
    return standing.entry.into or standing.subject.sense
