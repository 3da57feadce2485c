"""The cleaner: source records in, through tally, verdict and settle, and out.

Each window commits twice. `tally` sends its counts with the unchanged offsets, marked
`tallied=<end>`; `emit` sends its records with the new offsets. Whoever takes over between the two
reads the mark and has those records judged without being counted again.

While one window waits for verdicts, the one before is emitted and the one after is read and
decoded. Its tally is held back until the first has no more questions, so that a window is judged on
the same evidence as in a file.
"""

import logging
import re
import time
from collections import deque
from collections.abc import Iterable, Mapping
from contextlib import AbstractContextManager
from dataclasses import dataclass

from confluent_kafka import TopicPartition

from ofd_stream.broker.clients import TIMEOUT
from ofd_stream.broker.cluster import Cluster
from ofd_stream.broker.dead_letters import describe_gap
from ofd_stream.broker.emission import Emission
from ofd_stream.broker.exchange import Exchange, Question
from ofd_stream.broker.intake import Intake
from ofd_stream.broker.layout import follow_source
from ofd_stream.broker.reports import Ledger
from ofd_stream.broker.role import Rewind
from ofd_stream.broker.station import Station
from ofd_stream.broker.topics import cleaner_group
from ofd_stream.broker.transactions import Tenure, Transactions
from ofd_stream.broker.unknown_fields import FieldWatch
from ofd_stream.broker.window import Window, WindowRecords
from ofd_stream.config import Config
from ofd_stream.engine.cleaner import Cleaner
from ofd_stream.engine.outcome import Outcome, Request, Settlement
from ofd_stream.engine.plan import Plan
from ofd_stream.errors import InputError
from ofd_stream.records.batch import Batch, Codec, RegistryUnavailable

log = logging.getLogger(__name__)

MOST_IN_FLIGHT = 2
"""With this many windows unsettled the source is not read, which is all the back-pressure."""
_SLOW_KEEPER_SECONDS = 30
_REGISTRY_RETRY_SECONDS = 1.0
_MARK = re.compile(r"tallied=(\d+)")


@dataclass(slots=True)
class _Flight:
    plan: Plan
    records: WindowRecords
    batch: Batch
    settlement: Settlement
    tally: list[Request]
    questions: list[Question] | None = None
    """None until the tally is sent."""
    outcome: Outcome | None = None


class Cleaning:
    name = "cleaner"

    def __init__(self, station: Station, codec: Codec, ledger: Ledger) -> None:
        self.group, self.topic = cleaner_group(station.config.name), station.config.source
        room = station.layout.room
        self.transactions = Transactions(station, self.name, room["cleaned"], min(room.values()))
        self.fields = FieldWatch()
        self.committed: dict[int, int] = {}
        self._station, self._codec, self._ledger = station, codec, ledger
        self._intake, self._exchange = Intake(station), Exchange(station)
        self.readers = [self._intake.reader, self._exchange.reader]
        self._tenure = Tenure((), None)
        self._tallied: dict[int, int] = {}
        self._engine = Cleaner(station.layout.keepers)
        self._closed: deque[Window] = deque()
        self._flights: deque[_Flight] = deque()
        self._registry_retry: float | None = None

    @property
    def waiting_for(self) -> str:
        if self._registry_retry is not None:
            return "the schema registry"
        return "a keeper" if self._exchange.longest_wait > _SLOW_KEEPER_SECONDS else ""

    def start(self, tenure: Tenure, committed: Mapping[int, TopicPartition]) -> None:
        config, cluster = self._station.config, self._station.cluster
        self._tenure = tenure
        # The engine remembers what it has proposed, and dropped windows proposed nothing.
        self._engine = Cleaner(self._station.layout.keepers)
        if not tenure.partitions:
            return
        follow_source(config, cluster)
        self.transactions.producer.list_topics(config.topic("cleaned"), TIMEOUT)
        offsets = _first_offsets(config, cluster, tenure.partitions, committed)
        self.committed, self._tallied = offsets, offsets.copy()
        for partition, offset in committed.items():
            if mark := _MARK.fullmatch(offset.metadata or ""):
                self._tallied[partition] = max(offset.offset, int(mark[1]))
        if fresh := offsets.keys() - committed.keys():
            with self._commit("claim", {p: offsets[p] for p in fresh}):
                pass
        self._exchange.listen(tenure.partitions[0])
        self._intake.start(offsets, self._tallied)

    def step(self, stopping: bool) -> bool:
        reading = not stopping and not self._closed and len(self._flights) < MOST_IN_FLIGHT
        try:
            if reading:
                self._closed += self._intake.read(0.005 if self._flights else 0.05)
            elif stopping:
                self._closed += self._intake.close_window()
            while self._closed and len(self._flights) < MOST_IN_FLIGHT and self._prepare():
                self._closed.popleft()
            self._exchange.collect(0 if reading else 0.05)
            for flight in self._flights:
                self._advance(flight)
                if flight.outcome is None:
                    break
            while self._flights and (outcome := self._flights[0].outcome) is not None:
                self._emit(self._flights.popleft(), outcome)
        except RegistryUnavailable as error:  # a schema left the cache in the middle of a window
            raise Rewind(str(error)) from None
        self._station.metrics.windows_in_flight.set(len(self._closed) + len(self._flights))
        return not self._flights and (not self._closed or self._registry_retry is not None)

    def _prepare(self) -> bool:
        """Work out the tally of the oldest closed window, unless it cannot be decoded yet."""
        window, plan = self._closed[0], self._station.follower.plan
        if (batch := self._decode(window, plan)) is None:
            return False
        records = WindowRecords(self.topic, window, self._codec, batch.unreadable)
        self.fields.inspect(batch.columns, records)
        self._station.metrics.unknown_fields.set(len(self.fields.warnings))
        settlement = self._engine.settle(plan, batch.columns, records, time.time())
        self._flights.append(_Flight(plan, records, batch, settlement, next(settlement)))
        return True

    def _send_tally(self, window: Window, requests: list[Request]) -> list[Question]:
        if window.tallied or not requests:
            return self._exchange.query(requests)
        self._tallied |= window.ends
        with self._commit("tally", {p: self.committed[p] for p in window.ends}):
            return self._exchange.tally(requests, self.transactions)

    def _decode(self, window: Window, plan: Plan) -> Batch | None:
        if self._registry_retry is not None and time.monotonic() < self._registry_retry:
            return None
        try:
            batch = self._codec.decode(window.values, plan.fields)
        except RegistryUnavailable as error:
            if self._registry_retry is None:
                log.warning("waiting for the schema registry: %s", error)
            self._registry_retry = time.monotonic() + _REGISTRY_RETRY_SECONDS
            self._station.metrics.registry_up.set(0)
            return None
        if self._registry_retry is not None:
            log.info("the schema registry answers again")
            self._registry_retry = None
            self._station.metrics.registry_up.set(1)
        return batch

    def _advance(self, flight: _Flight) -> None:
        if flight.questions is None:
            flight.questions = self._send_tally(flight.records.window, flight.tally)
        while flight.outcome is None:
            replies = [q.reply for q in flight.questions if q.reply is not None]
            if len(replies) < len(flight.questions):
                return
            try:
                flight.questions = self._exchange.query(flight.settlement.send(replies))
            except StopIteration as settled:
                flight.questions, flight.outcome = [], settled.value

    def _emit(self, flight: _Flight, outcome: Outcome) -> None:
        window = flight.records.window
        emission = Emission.prepare(flight.records, flight.batch.columns, outcome)
        with self._commit("emit", window.ends):
            emission.send(self._station, self.transactions)
        self.committed = self.committed | window.ends
        self._ledger.add(*emission.counts(flight.plan))
        if len(window):
            self._station.metrics.window_seconds.observe(time.monotonic() - window.opened)
        for gap in window.gaps:
            log.error("%s", describe_gap(self._station, gap))
        if emission.refused:
            row = min(emission.refused)
            log.warning(
                "%d records went to %s, the first from partition %d, offset %d: %s",
                len(emission.refused),
                self._station.config.topic("dead-letters"),
                window.partitions[row],
                window.offsets[row],
                emission.refused[row][1],
            )

    def _commit(self, name: str, offsets: Mapping[int, int]) -> AbstractContextManager[None]:
        """Every commit carries the furthest mark, as later windows may be tallied already."""
        marked = {p: (at, f"tallied={max(at, self._tallied[p])}") for p, at in offsets.items()}
        return self.transactions.commit(name, self._tenure, self.topic, marked)

    def checkpoint(self) -> None:
        """Nothing: settled windows are committed at once, and the marks cover the others."""

    def drop(self, failed: bool) -> None:
        self.committed, self._registry_retry = {}, None
        self._closed.clear()
        self._flights.clear()
        self._intake.drop()
        self._exchange.drop()
        self._station.metrics.windows_in_flight.set(0)
        self._station.metrics.registry_up.set(1)
        if failed:
            self._intake.shrink()

    def close(self) -> None:
        self._intake.close()
        self._exchange.close()


def _first_offsets(
    config: Config,
    cluster: Cluster,
    partitions: Iterable[int],
    committed: Mapping[int, TopicPartition],
) -> dict[int, int]:
    """Return where to read from. Raises InputError where a guess could repeat or skip records."""
    source, cleaned = config.source, config.topic("cleaned")
    way_out = "Stop the workers and run `ofd-stream reset`, with `--to` for where to start."
    for partition, end in cluster.ends(source, committed).items():
        if committed[partition].offset > end:
            raise InputError(
                f"partition {partition} of {source} ends at offset {end}, but was cleaned up to "
                f"{committed[partition].offset}: it was truncated or replaced. {way_out}"
            )
    fresh = [partition for partition in partitions if partition not in committed]
    written = cluster.ends(cleaned, fresh)
    if written != cluster.starts(cleaned, fresh):
        raise InputError(
            f"{cleaned} has records, but the group {cleaner_group(config.name)} has no offsets in "
            f"{source}: they expired, or the source was changed or made anew. {way_out}"
        )
    return cluster.starts(source, fresh) | {p: offset.offset for p, offset in committed.items()}
