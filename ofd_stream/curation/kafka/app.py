"""The Faust app.

    side topics, decisions --intake agents--> inbox --fold agent--> table, ontology, rules
                                                ^                     |
                                                +----- publisher <----+---> corrections

The inbox has one partition and holds batches. So one process folds, whatever the partitions of
the side topics, and a row is written once a batch. An event is acknowledged only when its effects
are in Kafka. Faust would acknowledge an event that raises, so any exception ends the process.
"""

import asyncio
import logging
import socket
import time
from collections.abc import Awaitable, Callable, Iterable
from pathlib import Path
from typing import Any

import msgspec
from confluent_kafka import KafkaException
from faust.types import TP, EventT, StreamT

from ofd_stream.broker.clients import describe
from ofd_stream.broker.cluster import Cluster
from ofd_stream.broker.topics import curation_group
from ofd_stream.config import Config
from ofd_stream.curation.desk import now_ms
from ofd_stream.curation.fold.ledger import Ledger
from ofd_stream.curation.fold.outbox import to_correction
from ofd_stream.curation.kafka import topics
from ofd_stream.curation.kafka.bounds import take_bounds
from ofd_stream.curation.kafka.credentials import broker_urls, credentials
from ofd_stream.curation.kafka.faust_parts import App, TableShelf
from ofd_stream.curation.kafka.schedule import Schedule
from ofd_stream.curation.page.views import LARGEST_REQUEST
from ofd_stream.events import Event, OntologyEntry, encode

log = logging.getLogger(__name__)

_SIDE_TOPICS = ("review", "violations", "shifts", "repairs", "rule-review")
_PUBLISHED = "published"
_BATCH_BYTES = 256 << 10
_ACTIVITY_SECONDS = 30
_MOST_CORRECTIONS = 20_000


class _Batch(msgspec.Struct):
    format: int
    messages: list[tuple[str, str, int, bytes]]
    """Topic, place, time and value."""


class CurationApp:
    def __init__(self, config: Config, directory: Path, server: socket.socket) -> None:
        self.config, self.cluster, self.schedule = config, Cluster(config), Schedule(config)
        self.ledger: Ledger | None = None
        """None until the table is restored, and while another process has it."""
        self.failure: asyncio.Future[None] = asyncio.get_running_loop().create_future()
        self.assigned = asyncio.Event()
        self.folding = False
        """True while the table may hold rows that its changelog lacks."""
        self._lock = asyncio.Lock()
        self._published: dict[str, int] = {}
        self._activity_saved = 0.0
        self._has_configured_rules = bool(config.read_rules())

        self.faust = app = _new_app(config, directory, server)
        self._shelf = TableShelf(
            app.Table("ledger", partitions=1, key_type=bytes, value_type=bytes)
        )
        # Decisions have an agent to themselves, so they pass a backlog of repairs.
        self._agent("intake", self._intake, _SIDE_TOPICS)
        self._agent("decisions", self._intake, ["decisions"])
        self._agent("fold", self._fold, [topics.INBOX])
        app.on_partitions_revoked.connect(self._on_revoked)
        app.on_rebalance_complete.connect(self._on_assigned)
        app.task(self._publish_corrections)
        app.timer(1.0, on_leader=True, max_drift_correction=0.0)(self._rediscover_when_due)

    async def send(self, kind: str, messages: Iterable[tuple[str, Event | bytes]]) -> list[Any]:
        """Publish (key, value) pairs in order, and return their places once all are stored."""
        topic, sent = self.config.topic(kind), []
        for key, value in messages:
            data = value if isinstance(value, bytes) else encode(value)
            sent.append(await self.faust.producer.send(topic, key.encode(), data, 0, None, None))
        return await asyncio.gather(*sent)

    def _agent(
        self, name: str, work: Callable[[StreamT[bytes]], Awaitable[None]], kinds: Iterable[str]
    ) -> None:
        async def agent(stream: Any) -> None:
            await self._or_fail(work(stream.noack()))

        self.faust.agent(self.faust.topic(*map(self.config.topic, kinds)), name=name)(agent)

    async def _or_fail(self, work: Awaitable[None]) -> None:
        try:
            await work
        except Exception as error:
            if not self.failure.done():
                self.failure.set_exception(error)
            await asyncio.Event().wait()  # Faust would start an agent again, past the event

    async def _intake(self, stream: StreamT[bytes]) -> None:
        events: list[EventT[bytes]] = []
        size = 0
        async for event in stream.events():
            events.append(event)
            size += len(event.message.value or b"") + 64
            if size < _BATCH_BYTES and not stream.channel.empty():  # type: ignore[attr-defined]
                continue
            await self._to_inbox([self._describe(event) for event in events])
            for forwarded in events:
                await stream.ack(forwarded)
            events, size = [], 0

    def _describe(self, event: EventT[bytes]) -> tuple[str, str, int, bytes]:
        message = event.message
        kind = message.topic.removeprefix(self.config.topic(""))
        place = topics.place_of(message.partition, message.offset)
        return kind, place, round(message.timestamp * 1000), message.value or b""

    async def _to_inbox(self, messages: list[tuple[str, str, int, bytes]]) -> None:
        await self.send(topics.INBOX, [("", msgspec.msgpack.encode(_Batch(1, messages)))])

    async def _fold(self, stream: StreamT[bytes]) -> None:
        async for event in stream.events():
            batch = msgspec.msgpack.decode(event.message.value or b"", type=_Batch)
            async with self._lock:
                self.ledger = ledger = self.ledger or self._load()
                self.folding = True
                await self._apply(ledger, batch)
                self.folding = False
            await stream.ack(event)

    async def _apply(self, ledger: Ledger, batch: _Batch) -> None:
        for kind, place, when, data in batch.messages:
            if kind == _PUBLISHED:
                times = msgspec.json.decode(data, type=dict[str, int])
                ledger.outbox.remove(times)
                self._published = dict(self._published.items() - times.items())
            else:
                ledger.fold(kind, data, place, when)
        entries = ledger.reconcile(now_ms())
        insertions = [(e.id, e) for e in entries if isinstance(e, OntologyEntry)]
        rules = [(e.rule, e) for e in entries if not isinstance(e, OntologyEntry)]
        approvals = ledger.auto_approvals(self.config.curation)
        await self.send("ontology", insertions)
        await self.send("rules", rules)
        await self.send("decisions", [(decision.id, decision) for decision in approvals])
        # The recent repairs are a large row that nothing depends on.
        if save := time.monotonic() - self._activity_saved > _ACTIVITY_SECONDS:
            self._activity_saved = time.monotonic()
        ledger.flush(activity=save)
        await self._shelf.log()

    def _load(self) -> Ledger:
        return Ledger(self._shelf, topics.context_of(self.config))

    async def _on_revoked(self, *_: object, **__: object) -> None:
        async with self._lock:
            self.ledger, self._published = None, {}

    async def _on_assigned(self, *_: object, **__: object) -> None:
        async def load() -> None:
            async with self._lock:
                mine = TP(self.config.topic(topics.INBOX), 0) in self.faust.consumer.assignment()
                self.ledger = self._load() if mine else None
            self.assigned.set()

        await self._or_fail(load())

    async def _publish_corrections(self) -> None:
        async def publish() -> None:
            while not self.faust.should_stop:
                await asyncio.sleep(0.2)
                try:
                    await self._publish_owed()
                except KafkaException as error:
                    log.warning("corrections wait for their offsets: %s", describe(error))

        await self._or_fail(publish())

    async def _publish_owed(self) -> None:
        async with self._lock:  # so the entries behind these corrections are out
            pending = self.ledger.outbox.pending if self.ledger else {}
            owed = [(n, p) for n, p in pending.items() if self._published.get(n) != p.time]
        if not owed:
            return
        bounds = await take_bounds(self.config, self.cluster)
        pending = self.ledger.outbox.pending if self.ledger else {}
        owed = [(name, p) for name, p in owed[:_MOST_CORRECTIONS] if pending.get(name) is p]
        await self.send("corrections", [(name, to_correction(p, *bounds)) for name, p in owed])
        # Only an agent may write to the table, so the receipt goes round through the inbox.
        times = {name: p.time for name, p in owed}
        self._published |= times
        await self._to_inbox([(_PUBLISHED, "", 0, msgspec.json.encode(times))])

    async def _rediscover_when_due(self) -> None:
        rules = self.ledger.rules if self.ledger else None
        ruleless = rules is not None and not (self._has_configured_rules or rules.cases)
        if self.schedule.is_due(has_rules=not ruleless):
            self.schedule.start()


def _new_app(config: Config, directory: Path, server: socket.socket) -> App:
    app = App(
        curation_group(config.name),
        loop=asyncio.get_running_loop(),
        broker=broker_urls(config.kafka),
        broker_credentials=credentials(config.kafka),
        broker_client_id=config.kafka.get("client.id", "ofd-stream-curation"),
        broker_session_timeout=int(config.kafka.get("session.timeout.ms", 10_000)) / 1000,
        broker_heartbeat_interval=0.5,
        broker_max_poll_records=100,
        consumer_max_fetch_size=1 << 20,
        producer_max_request_size=topics.LARGEST_MESSAGE,
        producer_compression_type="lz4",
        key_serializer="raw",
        value_serializer="raw",
        store="rocksdb://",
        datadir=directory,
        stream_buffer_maxsize=512,  # Faust pauses at four fifths, so one more poll still fits
        stream_wait_empty=False,
        table_standby_replicas=0,
        topic_allow_declare=False,
        web_application_options={"client_max_size": LARGEST_REQUEST},
    )
    app.server = server
    return app
