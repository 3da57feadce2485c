"""The ledger as plain JSON, for the page and `review list`. Values are given as text."""

from typing import Any, TypeAlias

from ofd_stream.curation.fold.ledger import Ledger
from ofd_stream.curation.fold.rows import Entry, RecentRepair, Subject
from ofd_stream.values import to_text

Json: TypeAlias = dict[str, Any]

_CLASSES_SHOWN = 5


def status_of(ledger: Ledger, proposal: str) -> str:
    """Return open, approved, rejected, or withdrawn when no class speaks for it any more."""
    if proposal in ledger.rules.cases:
        return ledger.rules.status(proposal)
    status = ledger.decisions.status(proposal)
    speaks = ledger.proposals.summaries[proposal].classes
    return "withdrawn" if status == "open" and not speaks else status


def proposal_row(ledger: Ledger, proposal: str) -> Json:
    summary = ledger.proposals.summaries[proposal]
    subject, confidence = summary.subject, summary.confidence
    support, saves = summary.impact()
    standing = ledger.decisions.standing.get(proposal)
    return {
        "id": proposal,
        "status": status_of(ledger, proposal),
        "field": subject.field,
        "value": to_text(subject.value),
        "sense": subject.sense,
        "into": standing.entry.into if standing else None,
        "synonyms": summary.synonyms,
        "place": summary.place,
        "classes": len(summary.classes),
        "support": round(support),
        "saves": round(saves),
        "confidence": None if confidence is None else round(confidence, 3),
    }


def list_proposals(ledger: Ledger) -> list[Json]:
    """Return every proposed insertion, those that would save the most repairs first."""
    rows = [proposal_row(ledger, proposal) for proposal in ledger.proposals.summaries]
    return sorted(rows, key=lambda row: (-row["saves"], -row["support"], row["id"]))


def list_rules(ledger: Ledger) -> list[Json]:
    """Return the proposals about rules: retirements first, as a broken rule does harm."""
    rows = [
        {
            "id": proposal,
            "status": ledger.rules.status(proposal),
            "rule": case.rule,
            "change": case.change,
            "time": case.time,
            "records": case.records,
            "support": case.support,
            "error": case.error,
            "synonyms": case.synonyms,
            "example": case.example,
        }
        for proposal, case in ledger.rules.cases.items()
    ]
    return sorted(rows, key=lambda row: (row["change"] == "add", row["error"], row["id"]))


def proposal_detail(ledger: Ledger, proposal: str) -> Json | None:
    if not (case := ledger.proposals.case(proposal)):
        return None
    standing = ledger.decisions.standing.get(proposal)
    return proposal_row(ledger, proposal) | {
        "reason": case.reason,
        "candidates": [
            {"sense": sense, "synonyms": synonyms, "count": round(count)}
            for sense, synonyms, count in case.candidates
        ],
        "examples": [{"source": source, "record": record} for source, record in case.examples],
        "evidence": [
            {
                "rule": tally.rule,
                "antecedent": tally.antecedent,
                "total": tally.total,
                "values": [
                    {"value": to_text(value), "count": count, "accepted": accepted}
                    for value, count, accepted in tally.values
                ],
            }
            for tally in ledger.proposals.largest_tallies(proposal, _CLASSES_SHOWN)
        ],
        "decision": _history_row(ledger, standing.entry) if standing else None,
    }


def list_history(ledger: Ledger, search: str = "") -> list[Json]:
    """Return the decisions, and the messages that were none, newest first."""
    rows = [_history_row(ledger, entry) for entry in reversed(ledger.decisions.history)]
    for word in search.casefold().split():
        texts = ("\n".join(v for v in row.values() if isinstance(v, str)) for row in rows)
        rows = [row for row, text in zip(rows, texts, strict=True) if word in text.casefold()]
    return rows


def list_repairs(ledger: Ledger) -> list[Json]:
    return [_repair_row(ledger, repair) for repair in reversed(ledger.activity.recent.values())]


def describe(ledger: Ledger, proposal: str) -> Json:
    """Return what an id stands for."""
    if summary := ledger.proposals.summaries.get(proposal):
        subject = summary.subject
        value, synonyms = to_text(subject.value), summary.synonyms
        return {
            "field": subject.field,
            "value": value,
            "sense": subject.sense,
            "synonyms": synonyms,
        }
    if case := ledger.rules.cases.get(proposal):
        return {"rule": case.rule, "change": case.change}
    return {"fault": f"No proposal has the id {proposal}. The decision waits for one."}


def _history_row(ledger: Ledger, entry: Entry) -> Json:
    standing = ledger.decisions.standing.get(entry.id)
    row: Json = {
        "id": entry.id,
        "time": entry.time,
        "action": entry.action,
        "into": entry.into,
        "by": entry.by,
        "why": entry.why,
        "fault": entry.fault,
        "stands": standing is not None and standing.entry.number == entry.number,
    }
    return row if entry.fault else row | describe(ledger, entry.id)


def _repair_row(ledger: Ledger, repair: RecentRepair) -> Json:
    row: Json = {
        "time": repair.time,
        "source": repair.source,
        "rule": repair.rule,
        "antecedent": repair.antecedent,
        "field": repair.field,
        "old": None if repair.old is None else to_text(repair.old),
        "new": to_text(repair.new),
        "confidence": repair.confidence,
        "reason": repair.reason,
        "applied": repair.applied,
    }
    if repair.old and not ledger.context.is_missing(repair.field, repair.old):
        subject = Subject(repair.field, repair.old, repair.sense)
        proposal = ledger.context.id(subject)
        # The page sends the subject back as it is, so a number keeps its type and digits.
        row |= {"id": proposal, "status": ledger.decisions.status(proposal), "subject": subject}
    return row
