"""Proposals to add and retire rules. Of two approvals about one rule, the later one holds."""

from typing import Literal

from ofd_stream.curation.events import RuleProposal, rule_proposal_id
from ofd_stream.curation.fold.decisions import Decisions
from ofd_stream.curation.fold.rows import Entry, RuleCase
from ofd_stream.curation.fold.shelf import Rows, Shelf
from ofd_stream.events import RuleEntry
from ofd_stream.rules.parsing import parse_rule


class RuleReview:
    def __init__(self, shelf: Shelf, decisions: Decisions) -> None:
        self._rows = Rows(shelf, "rule", RuleCase)
        self._decisions = decisions
        self.cases = dict(self._rows.read_all())

    def upsert(self, event: RuleProposal) -> bool:
        """Returns whether the id is new. Raises InputError for a rule that workers cannot parse."""
        parse_rule(event.rule)
        known = self.cases.get(event.id)
        if known is None or known.time <= event.time:
            self.cases[event.id] = RuleCase(**event.model_dump(exclude={"format", "id"}))
            self._rows.put(event.id, self.cases[event.id])
        return known is None

    def status(self, proposal: str) -> Literal["open", "approved", "rejected", "withdrawn"]:
        case, status = self.cases[proposal], self._decisions.status(proposal)
        last = self._last_approval(case.rule)
        if status == "approved" and last and last.id != proposal:
            # The opposite change was approved since, so a later sample can propose this one anew.
            return "open" if case.time > last.time and not case.withdrawn else status
        return "withdrawn" if status == "open" and case.withdrawn else status

    def entry(self, proposal: str) -> RuleEntry:
        rule = self.cases[proposal].rule
        if not (last := self._last_approval(rule)):
            return RuleEntry(rule=rule, status="open")
        added = last.id == rule_proposal_id(rule, "add")
        return RuleEntry(rule=rule, status="enforced" if added else "retired")

    def flush(self) -> None:
        self._rows.flush()

    def _last_approval(self, rule: str) -> Entry | None:
        ids = (rule_proposal_id(rule, change) for change in ("add", "retire"))
        standings = (self._decisions.standing.get(id_) for id_ in ids)
        approvals = [s.entry for s in standings if s and s.entry.action == "approve"]
        return max(approvals, key=lambda entry: entry.number, default=None)
