"""A ledger fed by hand."""

from ofd_stream.curation.events import Decision, Insertion
from ofd_stream.curation.fold.context import Context
from ofd_stream.curation.fold.ledger import Ledger
from ofd_stream.curation.fold.sqlite_shelf import SqliteShelf
from ofd_stream.curation.listing import list_proposals
from ofd_stream.engine.settings import CleaningSettings
from ofd_stream.events import encode, proposal_id
from tests.curation.events import NAME

TOPICS = {
    "Proposal": "review",
    "Repair": "repairs",
    "Violation": "violations",
    "Shift": "shifts",
    "Decision": "decisions",
    "RuleProposal": "rule-review",
}


def decision(action, value, sense=f"={NAME}", **fields):
    insertion = Insertion(field="country", value=value, sense=sense)
    id_ = proposal_id("country", str(value), sense)
    return Decision(id=id_, action=action, insertion=insertion, **fields)


class Driver:
    def __init__(self, shelf=None, matchings=None, **cleaning):
        self.shelf = shelf or SqliteShelf()
        self.context = Context(CleaningSettings(**cleaning), matchings or {})
        self.entries, self.published, self.place = [], [], 0
        self.restart()

    def restart(self):
        self.ledger = Ledger(self.shelf, self.context)

    def feed(self, *events):
        """Fold one batch, and return its corrections as (observed, value)."""
        ledger = self.ledger
        for event in events:
            self.place += 1
            ledger.fold(TOPICS[type(event).__name__], encode(event), str(self.place), 5)
        self.entries += ledger.reconcile(10)
        ledger.flush()
        owed = dict(ledger.outbox.pending)
        self.published += owed.values()
        ledger.outbox.remove({name: pending.time for name, pending in owed.items()})
        ledger.flush()
        return {(pending.observed, pending.value) for pending in owed.values()}

    def open(self):
        """Return the open proposals as {(value, sense): support}."""
        rows = (row for row in list_proposals(self.ledger) if row["status"] == "open")
        return {(row["value"], row["sense"]): row["support"] for row in rows}
