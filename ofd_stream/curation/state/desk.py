"""Review on a `--state` directory, whose journal stands in for the topics.

The ledger is kept beside the journal with the length that it has read of each file. Any number of
processes may do this at once: SQLite lets one write at a time, and tells the others to reload.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

import msgspec
from pydantic import BaseModel

from ofd_stream.curation.desk import now_ms
from ofd_stream.curation.events import Decision
from ofd_stream.curation.fold.context import Context
from ofd_stream.curation.fold.ledger import Ledger
from ofd_stream.curation.fold.outbox import to_correction
from ofd_stream.curation.fold.sqlite_shelf import SqliteShelf
from ofd_stream.curation.listing import Json
from ofd_stream.embedded.state import StateDirectory
from ofd_stream.engine.settings import CleaningSettings, FieldSettings
from ofd_stream.errors import InputError
from ofd_stream.events import OntologyEntry, RuleEntry, decode
from ofd_stream.ontology.senses import EMPTY, Ontology

_TOPICS = ("violations", "repairs", "review", "shifts", "decisions")
_BATCH = 20_000


class _LastRun(BaseModel):
    cleaning: CleaningSettings = CleaningSettings()
    fields: dict[str, FieldSettings] = {}


class StateDesk:
    def __init__(self, path: Path) -> None:
        """Raises InputError if this is no state directory."""
        self.name = path.resolve().name
        self._state = StateDirectory(path)
        self._shelf = SqliteShelf(path / "review.sqlite")
        self._ledger: Ledger | None = None

    def ledger(self) -> Ledger:
        """Take in what the journal has gained, and append the entries and corrections due."""
        with self._shelf.transaction() as outdated:
            context, ledger = self._context(), self._ledger
            if outdated or ledger is None or ledger.context != context:
                self._ledger = ledger = Ledger(self._shelf, context)
            count, now = 0, now_ms()
            for topic in _TOPICS:
                for number, line in self._new_lines(topic):
                    ledger.fold(topic, line, f"line {number}", now)
                    if (count := count + 1) % _BATCH == 0:
                        self._reconcile(ledger)
            if count:
                self._reconcile(ledger)
                self._publish_corrections(ledger)
        return ledger

    def ontology(self, field: str) -> Ontology:
        return EMPTY

    def decide(self, decisions: Sequence[Decision]) -> bool:
        self._state.append("decisions", decisions)
        self.ledger()
        return True

    async def submit(self, decisions: Sequence[Decision]) -> bool:
        return self.decide(decisions)

    async def overview(self) -> Json:
        activity = self.ledger().activity
        rules = sorted({*map(str, self._state.rules()), *activity.violations, *activity.repairs})
        rows: list[Json] = [
            {
                "rule": rule,
                "violations": activity.violations.get(rule, 0),
                "repairs": activity.repairs.get(rule, 0),
            }
            for rule in rules
        ]
        return {"rules": sorted(rows, key=lambda row: -row["violations"])}

    def rediscovery(self) -> Json | None:
        return None

    def rediscover(self) -> None:
        raise InputError("a state directory has no source records. Run `ofd-stream discover FILE`.")

    def _context(self) -> Context:
        path = self._state.path / "settings.json"
        try:
            run = decode(_LastRun, path.read_bytes()) if path.exists() else _LastRun()
        except InputError as error:
            raise InputError(f"{path}: {error}") from None
        return Context(run.cleaning, {name: f.matching() for name, f in run.fields.items()})

    def _new_lines(self, topic: str) -> Iterator[tuple[int, bytes]]:
        path, key = self._state.journal(topic), f"read/{topic}"
        position, number = msgspec.json.decode(self._shelf.get(key) or b"[0,0]")
        size = path.stat().st_size if path.exists() else 0
        if size < position:
            raise InputError(
                f"{path} is shorter than when it was last read. If that is meant, delete "
                f"{self._state.path / 'review.sqlite'}: it is rebuilt from the journal."
            )
        if size == position:
            return
        with path.open("rb") as file:
            file.seek(position)
            while (line := file.readline()).endswith(b"\n"):  # or else it is still being written
                position, number = position + len(line), number + 1
                if line.strip():
                    yield number, line
        self._shelf.put(key, msgspec.json.encode([position, number]))

    def _reconcile(self, ledger: Ledger) -> None:
        entries = ledger.reconcile(now_ms())
        for topic, kind in (("ontology", OntologyEntry), ("rules", RuleEntry)):
            if events := [entry for entry in entries if isinstance(entry, kind)]:
                self._state.append(topic, events)
        ledger.flush()

    def _publish_corrections(self, ledger: Ledger) -> None:
        if owed := dict(ledger.outbox.pending):
            self._state.append("corrections", [to_correction(p, {}, {}) for p in owed.values()])
            ledger.outbox.remove({name: pending.time for name, pending in owed.items()})
            ledger.flush()
