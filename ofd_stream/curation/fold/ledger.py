"""The fold of all side topics into what curators see and what workers and consumers are told.

It knows no Kafka and no clock. A batch is `fold` for each event, `reconcile`, publishing the
entries that this returns, and `flush`. Batches may be repeated and topics may interleave anyhow.
"""

import logging
from collections.abc import Callable
from typing import Any

from ofd_stream.curation.events import Decision, RuleProposal
from ofd_stream.curation.fold.classes import Classes
from ofd_stream.curation.fold.context import Context, describe_origin
from ofd_stream.curation.fold.decisions import Decisions
from ofd_stream.curation.fold.outbox import Outbox
from ofd_stream.curation.fold.proposals import Proposals
from ofd_stream.curation.fold.rows import FORMAT, Activity, Case, RecentRepair, Subject, to_value
from ofd_stream.curation.fold.rule_review import RuleReview
from ofd_stream.curation.fold.shelf import Rows, Shelf, digest
from ofd_stream.curation.settings import CurationSettings
from ofd_stream.errors import InputError
from ofd_stream.events import (
    Event,
    OntologyEntry,
    Proposal,
    Repair,
    RuleEntry,
    Shift,
    Violation,
    decode,
)
from ofd_stream.ontology.senses import OWN

log = logging.getLogger(__name__)

_RECENT_REPAIRS = 100


class Ledger:
    def __init__(self, shelf: Shelf, context: Context) -> None:
        """Load the state. Raises InputError if a later release wrote it."""
        self._format = Rows(shelf, "meta", int)
        if (stored := self._format.get("format")) not in (None, FORMAT):
            raise InputError(
                f"the review state has format {stored}, and this release reads format {FORMAT}. "
                "Upgrade ofd-stream."
            )
        self.context = context
        self.decisions = Decisions(shelf, context)
        self.proposals = Proposals(shelf)
        self.rules = RuleReview(shelf, self.decisions)
        self.outbox = Outbox(shelf)
        self._classes = Classes(shelf, context, self.decisions, self.proposals, self.outbox)
        self._activity = Rows(shelf, "activity", Activity)
        self.activity = self._activity.read("all") or Activity()
        self.version = 0
        """Grows whenever the list of proposals may have changed."""
        self._decided: dict[str, None] = {}
        self._handlers: dict[str, tuple[type[Event], Callable[[Any], None]]] = {
            "review": (Proposal, self._on_proposal),
            "violations": (Violation, self._on_violation),
            "repairs": (Repair, self._on_repair),
            "shifts": (Shift, self._classes.on_shift),
            "rule-review": (RuleProposal, self._on_rule_proposal),
        }

    def fold(self, topic: str, data: bytes, place: str, time: int) -> None:
        """Take in one message. `place` is unique within the topic. Bad ones are reported."""
        try:
            if topic == "decisions":
                self._on_decision(decode(Decision, data), place, time)
            else:
                kind, handle = self._handlers[topic]
                handle(decode(kind, data))
        except InputError as error:
            log.warning("skipped the message at %s of %s: %r", place, topic, str(error))
            if topic == "decisions":
                self.decisions.record_fault(place, f"{place}: {error}", time)
                self.version += 1

    def reconcile(self, now: int) -> list[OntologyEntry | RuleEntry]:
        """Queue the corrections that are due, and return what workers have to learn."""
        self._match_waiting_decisions()
        unapplied = list(self._decided)
        while True:  # a proposal that reconciling opens may be one that a decision waits for
            for proposal in unapplied:
                standing = self.decisions.standing[proposal]
                if subject := standing.subject:
                    senses = [standing.entry.into or subject.sense, *standing.revoked]
                    self._classes.on_decision(proposal, subject, senses)
            self._classes.reconcile(now)
            if not (unapplied := self._match_waiting_decisions()):
                break
        entries: list[OntologyEntry | RuleEntry] = []
        for proposal in self._decided:
            if proposal in self.rules.cases:
                entries.append(self.rules.entry(proposal))
            elif entry := self.decisions.ontology_entry(proposal):
                entries.append(entry)
        self.version += bool(self._decided or self.proposals.touched)
        self._decided = {}
        return entries

    def flush(self, activity: bool = True) -> None:
        """Write the rows, effects before their causes: a batch that is cut short then repeats."""
        self._format.put("format", FORMAT)
        self._format.flush()
        self.outbox.flush()
        self.proposals.flush()
        self._classes.flush()
        self.rules.flush()
        self.decisions.flush()
        if activity:
            self._activity.put("all", self.activity)
            self._activity.flush()

    def auto_approvals(self, settings: CurationSettings) -> list[Decision]:
        """Approve the proposals that changed, pass the thresholds and were never decided."""
        if settings.auto_approve_confidence is None:
            return []
        decisions = []
        for proposal in sorted(self.proposals.touched - self.decisions.standing.keys()):
            summary = self.proposals.summaries[proposal]
            confidence, support = summary.confidence or 0, summary.impact()[0]
            if (
                confidence >= settings.auto_approve_confidence
                and support >= settings.auto_approve_support
            ):
                why = f"confidence {confidence:.2f} on {support:,.0f} records"
                decisions.append(Decision(id=proposal, action="approve", by="auto", why=why))
        return decisions

    def _match_waiting_decisions(self) -> list[str]:
        summaries, attach = self.proposals.summaries, self.decisions.attach
        matched = [id_ for id_ in self.proposals.touched if attach(id_, summaries[id_].subject)]
        self._decided.update(dict.fromkeys(matched))
        return matched

    def _on_decision(self, decision: Decision, place: str, time: int) -> None:
        if decision.into and decision.id in self.rules.cases:
            raise InputError(f"{decision.id} is about a rule, which has no sense to go `into`")
        if decision.id not in self.proposals.summaries and (stated := decision.insertion):
            subject = Subject(stated.field, to_value(stated.value), stated.sense)
            if (expected := self.context.id(subject)) != decision.id:
                raise InputError(f"the id of this insertion is {expected}, not {decision.id}")
            synonyms = [subject.sense[1:]] if subject.sense.startswith(OWN) else []
            reason = "A curator decided on this value without a proposal."
            self.proposals.derive(decision.id, Case(subject, time, reason, synonyms), None)
        if not self.decisions.record(place, decision, time):
            return
        self._decided[decision.id] = None
        if summary := self.proposals.summaries.get(decision.id):
            self.decisions.attach(decision.id, summary.subject)
        elif decision.id not in self.rules.cases:
            log.info("the decision at %s waits for a proposal with the id %r", place, decision.id)

    def _on_proposal(self, event: Proposal) -> None:
        if not event.id.isalnum():
            raise InputError(f"{event.id[:80]!r} is not the id of a proposal")
        self.proposals.upsert(event)
        self._classes.on_proposal(event)

    def _on_rule_proposal(self, event: RuleProposal) -> None:
        if self.rules.upsert(event) and event.id in self.decisions.standing:
            self._decided[event.id] = None
        self.version += 1

    def _on_violation(self, event: Violation) -> None:
        self._classes.on_violation(event)
        counts, rule = self.activity.violations, event.evidence.rule
        counts[rule] = counts.get(rule, 0) + 1

    def _on_repair(self, event: Repair) -> None:
        self._classes.on_repair(event)
        evidence, recent = event.evidence, self.activity.recent
        self.activity.repairs[evidence.rule] = self.activity.repairs.get(evidence.rule, 0) + 1
        old = None if event.old is None else to_value(event.old)
        name = digest(evidence.rule, evidence.antecedent, old)
        recent.pop(name, None)
        recent[name] = RecentRepair(
            event.time,
            describe_origin(event.source),
            evidence.rule,
            evidence.antecedent,
            event.field,
            old,
            to_value(event.new),
            evidence.sense,
            event.confidence,
            event.reason,
            event.applied,
        )
        if len(recent) > _RECENT_REPAIRS:
            del recent[next(iter(recent))]
