"""The classes that have had outliers, and what became of each outlier.

Events and decisions only change rows and mark them. `reconcile` then moves each marked outlier to
the proposal that fits its class, and queues a correction where its output is stale.
"""

from msgspec.structs import replace

from ofd_stream.curation.fold.context import Context
from ofd_stream.curation.fold.decisions import Decisions, Verdict
from ofd_stream.curation.fold.outbox import Outbox
from ofd_stream.curation.fold.proposals import Proposals, tally_of
from ofd_stream.curation.fold.rows import (
    Case,
    Cause,
    ClassView,
    Outlier,
    Pending,
    Subject,
    Tally,
    to_value,
)
from ofd_stream.curation.fold.shelf import Rows, Shelf, digest
from ofd_stream.curation.fold.staleness import awaits_review, needs_correction, should_be_kept
from ofd_stream.events import ClassEvidence, Proposal, Repair, Shift, Violation
from ofd_stream.ontology.senses import OWN
from ofd_stream.values import Value, to_text


class Classes:
    def __init__(
        self,
        shelf: Shelf,
        context: Context,
        decisions: Decisions,
        proposals: Proposals,
        outbox: Outbox,
    ) -> None:
        self._context, self._decisions = context, decisions
        self._proposals, self._outbox = proposals, outbox
        self._views = Rows(shelf, "class", ClassView)
        self._outliers = Rows(shelf, "outlier", Outlier)  # named class/value
        self._places = Rows(shelf, "place", bool)  # named value/class: what a decision touches
        self._marked: dict[str, str | None] = {}  # outlier -> the decision that marked it
        self._changed: dict[str, str | None] = {}  # the same for whole classes
        self._evidence: dict[str, tuple[ClassEvidence, int]] = {}

    def on_violation(self, event: Violation) -> None:
        class_, view = self._observe(event.field, event.evidence, event.time)
        self._outlier(class_, view, to_value(event.value))

    def on_repair(self, event: Repair) -> None:
        class_, view = self._observe(event.field, event.evidence, event.time)
        old, new = None if event.old is None else to_value(event.old), to_value(event.new)
        outlier = self._outlier(class_, view, old)
        if not event.applied:
            return
        if old is None or self._decisions.verdict(view, old).kind != "rejected":
            outlier.repaired = True
        if new not in outlier.written and not (outlier.corrected and outlier.target == new):
            outlier.written.append(new)

    def on_proposal(self, event: Proposal) -> None:
        value = to_value(event.value)
        for sighting in event.classes:
            class_, view = self._observe(event.field, sighting.evidence, event.time)
            outlier = self._outlier(class_, view, value)
            outlier.proposed = outlier.passed = True
            outlier.proposal = outlier.proposal or event.id
            saves = event.saves * sighting.count / event.support if event.support else 0.0
            rank = self._context.rank(sighting.evidence, event.time)
            tally = tally_of(sighting.evidence, value, sighting.count, saves, rank)
            self._proposals.count(outlier.proposal, class_, tally)

    def on_shift(self, event: Shift) -> None:
        class_, view = self._observe(event.field, event.evidence, event.time, complete=True)
        self._changed.setdefault(class_, None)
        for value in event.displaced:
            outlier = self._outlier(class_, view, to_value(value))
            outlier.displaced = outlier.passed = True

    def on_decision(self, proposal: str, subject: Subject, into: list[str]) -> None:
        """Mark what the decision touches. `into` has the senses that it names, or used to name."""
        field = subject.field
        widely = self._decisions.anchors_a_rejection(field, subject.value)
        founders = [sense[1:] for sense in into if sense.startswith(OWN)]
        for key in {self._context.key(field, subject.value), *founders}:
            for name in self._places.under(digest(field, key)):
                value, _, class_ = name.partition("/")
                self._marked[f"{class_}/{value}"] = proposal
                if self._note_successor(proposal, subject.value, class_) or widely:
                    self._changed[class_] = proposal

    def reconcile(self, now: int) -> None:
        for class_, proposal in self._changed.items():
            for name in self._outliers.under(class_):
                self._marked[name] = self._marked.get(name) or proposal
        for name, proposal in self._marked.items():
            class_ = name.partition("/")[0]
            view, outlier = self._views.get(class_), self._outliers.get(name)
            if view is None or outlier is None:
                continue  # a crash cut its batch short, and that batch is coming again
            view, verdict = self._foresee(view), Verdict("open")
            if outlier.value is not None:
                verdict = self._decisions.verdict(view, outlier.value)
                outlier.displaced |= verdict.kind == "accepted"
                self._aim(class_, view, outlier, outlier.value, verdict, now)
            if needs_correction(self._context, view, outlier, verdict, proposal is not None):
                self._correct(name, view, outlier, verdict, proposal, now)
        self._marked, self._changed, self._evidence = {}, {}, {}

    def flush(self) -> None:
        self._places.flush()
        self._outliers.flush()
        self._views.flush()

    def _observe(
        self, field: str, evidence: ClassEvidence, time: int, complete: bool = False
    ) -> tuple[str, ClassView]:
        """Update the class's view. Growing counts alone do not, which saves most writes."""
        class_ = digest(evidence.rule, sorted(evidence.antecedent.items()))
        rank, spelling = self._context.rank(evidence, time), to_value(evidence.spelling)
        accepted = [to_value(item.value) for item in evidence.values if item.accepted]
        view = self._views.get(class_)
        same = view is not None and (view.sense, view.spelling) == (evidence.sense, spelling)
        if view is None or (rank >= view.rank and (complete or not same)):
            view = ClassView(
                evidence.rule, evidence.antecedent, field, evidence.sense, spelling, accepted, rank
            )
            self._views.put(class_, view)
            self._changed.setdefault(class_, None)
        elif same and complete:
            view.accepted = list(dict.fromkeys(view.accepted + accepted))
        elif same and rank > view.rank:  # the ontology's files can lose a value
            refused = {to_value(item.value) for item in evidence.values if not item.accepted}
            view.accepted = [value for value in view.accepted if value not in refused]
        if same and view.successor in accepted:  # the engine knows, and keeps its spelling
            view.successor = None
            self._changed.setdefault(class_, None)
        known = self._evidence.get(class_)
        if complete or known is None:
            self._evidence[class_] = evidence, time
        return class_, view

    def _note_successor(self, proposal: str, value: Value, class_: str) -> bool:
        """Tell whether the decision may change which spelling the class's repairs should have."""
        view, tally = self._views.get(class_), self._proposals.tally(proposal, class_)
        if view is None:
            return False
        leads = tally is not None and [bar[0] for bar in tally.values[:1]] == [value]
        if leads and value != view.spelling and self._decisions.status(proposal) == "approved":
            view.successor = value
        return view.successor == value

    def _foresee(self, view: ClassView) -> ClassView:
        if not view.successor or self._decisions.verdict(view, view.successor).kind != "approved":
            return view
        return replace(view, spelling=view.successor, accepted=[view.spelling, *view.accepted])

    def _outlier(self, class_: str, view: ClassView, value: Value | None) -> Outlier:
        key = digest(view.field, self._context.key(view.field, value))
        name = f"{class_}/{key}"
        if (outlier := self._outliers.get(name)) is None:
            outlier = Outlier(value)
            self._outliers.put(name, outlier)
            self._places.put(f"{key}/{class_}", True)
        self._marked.setdefault(name, None)
        return outlier

    def _aim(
        self,
        class_: str,
        view: ClassView,
        outlier: Outlier,
        value: Value,
        verdict: Verdict,
        now: int,
    ) -> None:
        """Count the outlier in the proposal for its class's present sense, and in no other."""
        earlier, subject = outlier.proposal, Subject(view.field, value, view.sense)
        if awaits_review(self._context, outlier, verdict):
            outlier.proposal = self._context.id(subject)
        elif earlier and self._decisions.status(earlier) == "open":
            outlier.proposal = None
        if outlier.proposal == earlier:
            return
        if outlier.proposal:
            reason = f"The class has moved to the sense of {to_text(view.spelling)!r} since."
            synonyms = [to_text(v) for v in dict.fromkeys([view.spelling, *view.accepted])]
            self._proposals.derive(outlier.proposal, Case(subject, now, reason, synonyms), earlier)
            self._proposals.count(
                outlier.proposal, class_, self._tally(class_, view, value, earlier)
            )
        if earlier:
            self._proposals.drop(earlier, class_)

    def _tally(self, class_: str, view: ClassView, value: Value, earlier: str | None) -> Tally:
        """Return the best account at hand of a value that changes proposals."""
        tally = Tally(1, 1, (0, 0), view.rule, view.antecedent, 0, [])
        tally = (self._proposals.tally(earlier, class_) if earlier else None) or tally
        if class_ in self._evidence:
            evidence, time = self._evidence[class_]
            rank = self._context.rank(evidence, time)
            counts = [item.count for item in evidence.values if to_value(item.value) == value]
            if counts and rank >= tally.rank:
                tally = tally_of(evidence, value, counts[0], counts[0], rank)
        bars = [(item, count, item in view.accepted) for item, count, _ in tally.values]
        return replace(tally, values=bars)

    def _correct(
        self,
        name: str,
        view: ClassView,
        outlier: Outlier,
        verdict: Verdict,
        proposal: str | None,
        now: int,
    ) -> None:
        kept = should_be_kept(self._context, outlier, verdict)
        outlier.target = outlier.value if kept else view.spelling
        outlier.corrected, outlier.passed, outlier.written = True, False, []
        cause: Cause = "undone" if proposal else "shifted"
        if verdict.kind in ("approved", "rejected"):
            cause, proposal = verdict.kind, verdict.proposal
        place = view.rule, view.antecedent, view.field
        self._outbox.add(name, Pending(now, *place, outlier.value, outlier.target, cause, proposal))
