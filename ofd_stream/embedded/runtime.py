"""A cleaner and its keepers in one thread, with calls in place of topics."""

import base64
import tempfile
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import TypeAlias

from msgspec import Struct

from ofd_stream.embedded.journal import Spool
from ofd_stream.embedded.state import StateDirectory
from ofd_stream.engine.cleaner import Cleaner
from ofd_stream.engine.drafts import as_model
from ofd_stream.engine.keeper import Keeper
from ofd_stream.engine.outcome import Outcome, Records
from ofd_stream.engine.plan import Plan
from ofd_stream.engine.store import ClassStore
from ofd_stream.events import (
    DeadLetter,
    Event,
    OntologyEntry,
    Origin,
    Proposal,
    Repair,
    RuleEntry,
    Shift,
    Violation,
)
from ofd_stream.records.batch import Batch

DEFAULT_WINDOW = 100_000
PUBLIC_TOPICS = ("violations", "repairs", "review", "dead-letters")
_JOURNALLED = ("violations", "shifts", "repairs", "review")

Listener: TypeAlias = Callable[[str, Sequence[Event]], None]
"""Is given each window's events, by topic."""


class Runtime:
    """One keeper partition per store. Users get one; tests show that more change nothing."""

    def __init__(
        self,
        plan: Plan,
        stores: Sequence[ClassStore],
        listeners: Sequence[Listener] = (),
        clock: Callable[[], float] = time.time,
    ) -> None:
        self.plan = plan
        self.stores = stores
        self._keepers = [Keeper(plan, store) for store in stores]
        self._cleaner = Cleaner(len(stores))
        self._listeners = listeners
        self._clock = clock

    def clean(self, batch: Batch, records: Records) -> Outcome:
        """Count and settle one window."""
        now = self._clock()
        settlement = self._cleaner.settle(self.plan, batch.columns, records, now)
        requests, count = next(settlement), True
        while True:
            replies = [self._keepers[partition].handle(body, count) for partition, body in requests]
            try:
                requests, count = settlement.send(replies), False
            except StopIteration as end:
                outcome: Outcome = end.value
                break
        self._commit(batch, records, now)
        self._publish("repairs", Repair, outcome.repairs)
        self._publish("review", Proposal, outcome.proposals)
        return outcome

    def count(self, batch: Batch, records: Records) -> None:
        """Count one window and settle nothing."""
        now = self._clock()
        for partition, body in next(self._cleaner.settle(self.plan, batch.columns, records, now)):
            self._keepers[partition].handle(body, True)
        self._commit(batch, records, now)

    def _commit(self, batch: Batch, records: Records, now: float) -> None:
        for keeper, store in zip(self._keepers, self.stores, strict=True):
            keeper.expire(now)
            commit = keeper.drain()
            store.write(commit.entries)
            self._publish("violations", Violation, commit.violations)
            self._publish("shifts", Shift, commit.shifts)
        letters = [
            DeadLetter(
                time=int(now * 1000),
                source=as_model(Origin, records.origin(row)),
                code=why.code,
                reason=why.reason,
                original=base64.b64encode(why.original).decode(),
            )
            for row, why in sorted(batch.unreadable.items())
        ]
        self._announce("dead-letters", letters)

    def _publish(self, topic: str, kind: type[Event], drafts: Sequence[Struct]) -> None:
        if self._listeners:
            self._announce(topic, [as_model(kind, draft) for draft in drafts])

    def _announce(self, topic: str, events: Sequence[Event]) -> None:
        for listener in self._listeners if events else ():
            listener(topic, events)


@contextmanager
def open_runtime(
    plan: Plan,
    state: StateDirectory | None = None,
    events: Path | None = None,
    listeners: Sequence[Listener] = (),
) -> Iterator[Runtime]:
    """Yield a runtime whose state and event files are written only if the block succeeds."""
    with ExitStack() as stack:
        if state:
            store = stack.enter_context(state.classes())
            live = plan.curated(
                state.read("ontology", OntologyEntry), state.read("rules", RuleEntry)
            )
        else:
            scratch = stack.enter_context(tempfile.TemporaryDirectory(prefix="ofd-stream-"))
            store, live = stack.enter_context(closing(ClassStore(Path(scratch)))), plan
        if events:
            events.mkdir(parents=True, exist_ok=True)
        directory = state.path if state else events
        spool = stack.enter_context(closing(Spool(directory))) if directory else None
        yield Runtime(live, [store], [*listeners, spool.add] if spool else listeners)
        if spool and events:
            for topic in PUBLIC_TOPICS:
                spool.replace(topic, events / f"{topic}.jsonl")
        if spool and state:
            state.remember(plan)
            for topic in _JOURNALLED:
                spool.append_to(topic, state.journal(topic))
