"""From what a curator typed or clicked to a `Decision` that is complete in itself."""

from collections.abc import Callable

from msgspec import Struct
from pydantic import ValidationError

from ofd_stream.curation.events import Action, Decision, Insertion
from ofd_stream.curation.fold.ledger import Ledger
from ofd_stream.curation.fold.rows import Subject, to_datum
from ofd_stream.curation.listing import status_of
from ofd_stream.errors import InputError
from ofd_stream.ontology.senses import Ontology


class Choice(Struct, forbid_unknown_fields=True):
    id: str
    """A proposal's id, or the start of it."""
    action: Action
    into: str | None = None
    """A sense's id, or one of its synonyms."""
    by: str = ""
    why: str = ""
    subject: Subject | None = None
    """For a repair that is overruled, and so was never proposed."""


def to_decision(
    ledger: Ledger, choice: Choice, ontology: Callable[[str], Ontology], now: int
) -> Decision:
    """Raises InputError. `ontology` gives a field's senses, and is called only for `into`."""
    subject = choice.subject
    proposal = ledger.context.id(subject) if subject else find(ledger, choice.id)
    if summary := ledger.proposals.summaries.get(proposal):
        subject = summary.subject
    into = None
    if choice.into is not None:
        if subject is None or choice.action != "approve":
            raise InputError("only the approval of a value can go into another sense")
        into = _find_sense(ledger, proposal, subject, choice.into, ontology)
    elif choice.action == "approve" and not choice.subject and _is_outdated(ledger, proposal):
        raise InputError(
            f"{proposal} is withdrawn: its classes have moved to another sense, or now accept the "
            "value. To approve it all the same, name the sense that it should go into."
        )
    try:
        return Decision(
            id=proposal,
            action=choice.action,
            into=None if subject and into == subject.sense else into,
            by=choice.by,
            why=choice.why,
            time=now,
            insertion=subject
            and Insertion(field=subject.field, value=to_datum(subject.value), sense=subject.sense),
        )
    except ValidationError as error:
        fault = error.errors()[0]
        raise InputError(f"{'.'.join(map(str, fault['loc']))}: {fault['msg']}") from None


def find(ledger: Ledger, prefix: str) -> str:
    """Return the one proposal whose id starts so. Raises InputError."""
    if prefix in ledger.proposals.summaries or prefix in ledger.rules.cases:
        return prefix
    known = (*ledger.proposals.summaries, *ledger.rules.cases)
    matches = sorted(
        proposal for proposal in known if prefix and proposal.startswith(prefix.lower())
    )
    if not matches:
        raise InputError(f"no proposal has the id {prefix[:80]!r}. `review list` shows the ids.")
    if len(matches) > 1:
        some = ", ".join(matches[:4])
        raise InputError(f"{len(matches)} ids start with {prefix!r}, such as {some}. Give more.")
    return matches[0]


def _is_outdated(ledger: Ledger, proposal: str) -> bool:
    # One that was decided before can be decided again, which is how an undo is undone.
    return (
        proposal in ledger.proposals.summaries
        and proposal not in ledger.decisions.standing
        and status_of(ledger, proposal) == "withdrawn"
    )


def _find_sense(
    ledger: Ledger,
    proposal: str,
    subject: Subject,
    wanted: str,
    ontology: Callable[[str], Ontology],
) -> str:
    """Look near the proposal first. A mistyped id must not found a sense, so it is refused."""
    case = ledger.proposals.case(proposal)
    near = {sense: names for sense, names, _ in case.candidates} if case else {}
    near[subject.sense] = case.synonyms if case else []
    others = {
        summary.subject.sense: summary.synonyms
        for summary in ledger.proposals.summaries.values()
        if summary.subject.field == subject.field
    }
    if wanted in near or wanted in others:
        return wanted
    found = [sense for sense, names in near.items() if wanted in names]
    if not found:
        senses = ontology(subject.field)
        if senses.sense(wanted).synonyms:
            return wanted
        found = [sense for sense, names in others.items() if wanted in names]
        found = list(senses.senses_of(wanted)) if senses.knows(wanted) else found
    if len(found) > 1:
        raise InputError(f"{wanted!r} is in the senses {', '.join(map(repr, found))}. Give an id.")
    if not found:
        raise InputError(
            f"{subject.field!r} has no known sense with the id or synonym {wanted[:200]!r}. "
            "For a value that no ontology lists, put = before it."
        )
    return found[0]
