"""The keeper: tallies in, verdicts out, and the class state into the changelog.

A tally is committed input, so its verdict is valid before the keeper's own commit and is sent at
once. Commits can then be seconds apart, and a hot class costs one changelog entry in each.
"""

import logging
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from confluent_kafka import KafkaError, KafkaException, Message, TopicPartition

from ofd_stream.broker.clients import open_reader
from ofd_stream.broker.frames import read_request, split_reply
from ofd_stream.broker.layout import keeper_mark
from ofd_stream.broker.reading import place, read_from
from ofd_stream.broker.role import Rewind
from ofd_stream.broker.schedule import Schedule
from ofd_stream.broker.side_events import send_events
from ofd_stream.broker.station import Station
from ofd_stream.broker.stores import Stores, close_quietly, stamp
from ofd_stream.broker.topics import keeper_group
from ofd_stream.broker.transactions import Tenure, Transactions
from ofd_stream.engine.keeper import Commit, Keeper
from ofd_stream.engine.store import ClassStore, StoreError
from ofd_stream.errors import InputError

log = logging.getLogger(__name__)

_TRIM_SECONDS = 30
_RECORD_OVERHEAD = 512


@dataclass(slots=True)
class _Partition:
    store: ClassStore
    committed: int
    position: int


class Keeping:
    name = "keeper"

    def __init__(self, station: Station) -> None:
        config, room = station.config, station.layout.room
        self.group, self.topic = keeper_group(config.name), config.topic("tallies")
        self.transactions = Transactions(station, self.name, room["changelog"], min(room.values()))
        self._station, self._stores = station, Stores(station)
        self._changelog = config.topic("changelog")
        self._reader = open_reader(config)
        self.readers = [self._reader]
        self._tenure = Tenure((), None)
        self._partitions: dict[int, _Partition] = {}
        self._keepers: dict[int, Keeper] = {}
        self._unrestored: dict[int, int] = {}
        self._schedule = Schedule(config.worker, ())
        self._trimmed = self._started = time.monotonic()

    @property
    def waiting_for(self) -> str:
        return "its state to be restored" if self._unrestored else ""

    def start(self, tenure: Tenure, committed: Mapping[int, TopicPartition]) -> None:
        cluster, layout = self._station.cluster, self._station.layout
        self._tenure, self._started = tenure, time.monotonic()
        if cluster.topic_id(self._changelog) != layout.changelog_id or any(
            partition >= layout.keepers for partition in tenure.partitions
        ):
            raise InputError(
                f"{self.topic} or {self._changelog} was changed under a running worker. "
                "Stop the workers and run `ofd-stream reset`."
            )
        # The high watermark: the stable offset can be held short of a commit by a zombie's writes.
        ends = cluster.ends(self._changelog, tenure.partitions)
        starts = cluster.starts(self.topic, tenure.partitions)
        for partition, end in ends.items():
            at = committed[partition].offset if partition in committed else None
            if (at is None and end) or (starts[partition] > (at or 0)):
                raise InputError(
                    f"the group {self.group} has lost its place in partition {partition} of "
                    f"{self.topic}, so the class counts would be wrong. Stop the workers and run "
                    "`ofd-stream reset`; `--to committed` forgets the evidence without a replay."
                )
            store = self._stores.open(partition, end)
            self._partitions[partition] = _Partition(store, at or 0, at or 0)
        if fresh := ends.keys() - committed.keys():
            offsets = dict.fromkeys(fresh, (0, keeper_mark(layout.keepers)))
            with self.transactions.commit("claim", tenure, self.topic, offsets):
                pass
        self._begin_restore(ends)

    def _begin_restore(self, ends: Mapping[int, int]) -> None:
        lows = self._station.cluster.starts(self._changelog, ends)
        starts = {p: max(held.store.offset, lows[p]) for p, held in self._partitions.items()}
        self._unrestored = {p: end for p, end in ends.items() if starts[p] < end}
        read_from(self._reader, self._changelog, {p: starts[p] for p in self._unrestored})
        if not self._unrestored:
            self._begin_serving()

    def _restore(self) -> None:
        entries: dict[int, list[tuple[bytes, bytes | None]]] = {p: [] for p in self._unrestored}
        reached = {}
        for message in self._reader.consume(5000, 0.02):
            partition, offset = place(message)
            if _is_record(message):
                offset += 1
                if partition in entries and (key := message.key()):
                    entries[partition].append((key, message.value()))
            reached[partition] = offset
        for partition in reached.keys() & entries.keys():
            with self._using_store(partition):
                self._partitions[partition].store.write(entries[partition], reached[partition])
            self._station.metrics.restored_entries.inc(len(entries[partition]))
            self._station.on_step("restore.stored")
            if reached[partition] >= self._unrestored[partition]:
                del self._unrestored[partition]
        if not self._unrestored:
            log.info("restored the state in %.1f s", time.monotonic() - self._started)
            self._begin_serving()

    def _begin_serving(self) -> None:
        for partition, held in self._partitions.items():
            with self._using_store(partition):
                self._keepers[partition] = Keeper(self._station.follower.plan, held.store)
        self._reader.unassign()
        read_from(self._reader, self.topic, {p: at.position for p, at in self._partitions.items()})
        self._schedule = Schedule(self._station.config.worker, self._keepers)

    def step(self, stopping: bool) -> bool:
        if self._unrestored:
            self._restore()
            return True
        if (message := self._reader.poll(0.1)) is not None:
            is_request, (partition, offset) = _is_record(message), place(message)
            if is_request:
                self._answer(partition, message)
            self._partitions[partition].position = offset + is_request
        if due := self._schedule.due({p: keeper.dirty for p, keeper in self._keepers.items()}):
            before = time.thread_time()
            self._commit(due)
            self._schedule.committed(due, time.thread_time() - before)
        return True

    def _answer(self, partition: int, message: Message) -> None:
        station, keeper = self._station, self._keepers[partition]
        if (request := read_request(message.key())) is None:
            log.warning(
                "skipped offset %s of %s: no cleaner wrote it", message.offset(), self.topic
            )
            return
        keeper.plan = station.follower.plan
        with self._using_store(partition):
            reply = keeper.handle(message.value() or b"", request.counts)
        topic, target = station.config.topic("verdicts"), request.reply_to
        for key, value in split_reply(request.nonce, reply, station.layout.room["verdicts"]):
            with suppress(BufferError):  # the cleaner asks again
                station.courier.produce(topic, value, key, target)
            station.metrics.messages.labels("verdict").inc()
        station.metrics.message_bytes.labels("verdict").inc(len(reply))
        station.courier.poll(0)
        station.on_step("keeper.answered")

    def checkpoint(self) -> None:
        self._commit(self._keepers)

    def _commit(self, partitions: Iterable[int]) -> None:
        """Commit to Kafka and only then to the stores, so that no store is ever ahead."""
        commits = self._drain(partitions)
        if commits:
            mark = keeper_mark(self._station.layout.keepers)
            offsets = {p: (self._partitions[p].position, mark) for p in commits}
            written: dict[int, int] = {}
            with self.transactions.commit("keeper", self._tenure, self.topic, offsets):
                for partition, commit in commits.items():
                    self._send(partition, commit, written)
            for partition, commit in commits.items():
                held = self._partitions[partition]
                held.committed = held.position
                with self._using_store(partition):
                    held.store.write([*commit.entries, stamp()], written.get(partition))
                self._stores.proved_sound(partition)
                self._station.on_step("keeper.stored")
                self._station.metrics.changelog_entries.inc(len(commit.entries))
                for violation in commit.violations:
                    self._station.metrics.violations.labels(violation.evidence.rule).inc()
        self._trim_tallies()

    def _drain(self, partitions: Iterable[int]) -> dict[int, Commit]:
        commits = {}
        for partition in partitions:
            keeper, held = self._keepers[partition], self._partitions[partition]
            keeper.plan = self._station.follower.plan
            with self._using_store(partition):
                keeper.expire(time.time())
                commit = keeper.drain()
            if (
                commit.entries
                or commit.violations
                or commit.shifts
                or held.position > held.committed
            ):
                commits[partition] = commit
        return commits

    def _send(self, partition: int, commit: Commit, written: dict[int, int]) -> None:
        """Send one partition's changes. `written` gets the changelog offset after them."""
        station, transactions, topic = self._station, self.transactions, self._changelog

        def delivered(error: KafkaError | None, message: Message) -> None:
            if error is None:
                written[partition] = place(message)[1] + 1

        room = transactions.largest - _RECORD_OVERHEAD
        entries = [
            entry for entry in commit.entries if len(entry[0]) + len(entry[1] or b"") <= room
        ]
        if left_out := len(commit.entries) - len(entries):
            station.metrics.oversized.labels("changelog").inc(left_out)
            log.error(
                "%d classes are too large for %s, and would lose counts in a restore. "
                "Lower cleaning.max_values or raise the topic's max.message.bytes.",
                *(left_out, topic),
            )
        produce = transactions.producer.produce
        for key, value in entries[:-1]:
            try:
                produce(topic, value, key, partition)
            except BufferError:
                transactions.send(topic, value, key, partition)
        for key, value in entries[-1:]:
            transactions.send(topic, value, key, partition, on_delivery=delivered)
        for kind, events in (("violations", commit.violations), ("shifts", commit.shifts)):
            keyed = ((partition, event.evidence.rule, event) for event in events)
            send_events(station, transactions, kind, keyed)

    def _trim_tallies(self) -> None:
        """Not awaited: a failure only leaves the records for the next time."""
        if self._partitions and time.monotonic() - self._trimmed >= _TRIM_SECONDS:
            self._trimmed = time.monotonic()
            self._station.cluster.admin.delete_records(
                [TopicPartition(self.topic, p, at.committed) for p, at in self._partitions.items()]
            )

    @contextmanager
    def _using_store(self, partition: int) -> Iterator[None]:
        try:
            yield
        except StoreError as error:
            close_quietly(self._partitions.pop(partition).store)
            self._stores.set_aside(partition, error)
            raise Rewind("a store failed") from None

    def drop(self, failed: bool) -> None:
        self._reader.unassign()
        self._keepers, self._unrestored = {}, {}
        while self._partitions:
            close_quietly(self._partitions.popitem()[1].store)

    def close(self) -> None:
        self._reader.close()


def _is_record(message: Message) -> bool:
    """False for the end of a partition. Raises KafkaException for any other notice."""
    error = message.error()
    if error is not None and error.code() != KafkaError._PARTITION_EOF:
        raise KafkaException(error)
    return error is None
