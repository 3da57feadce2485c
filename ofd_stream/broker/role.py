"""The life of a cleaner or keeper in its consumer group.

    joining --assigned--> starting --offsets known--> working --stopped, drained--> closed
       ^                   |    ^                      |   |
       +------revoked------+    +-------failure--------+   |
       +---------------------------revoked-----------------+

The group's consumer reads nothing; a role reads with consumers of its own. So no rebalance can
happen in the middle of a batch, and a role that waits (for a keeper, the schema registry or its
changelog) stays in the group without pausing and fetching again.
"""

import logging
import time
from collections.abc import Callable, Mapping
from typing import Protocol

from confluent_kafka import Consumer, KafkaError, KafkaException, TopicPartition

from ofd_stream.broker.clients import describe, explain, has_code, open_member
from ofd_stream.broker.station import Station
from ofd_stream.broker.stranding import ClientWatch
from ofd_stream.broker.transactions import Tenure, Transactions
from ofd_stream.errors import InputError

log = logging.getLogger(__name__)

# Trying again cannot help. A restart reads the topics' settings anew.
_PERMANENT = (
    KafkaError.TOPIC_AUTHORIZATION_FAILED,
    KafkaError.GROUP_AUTHORIZATION_FAILED,
    KafkaError.CLUSTER_AUTHORIZATION_FAILED,
    KafkaError.TRANSACTIONAL_ID_AUTHORIZATION_FAILED,
    KafkaError.INVALID_TRANSACTION_TIMEOUT,
    KafkaError.INVALID_SESSION_TIMEOUT,
    KafkaError.MSG_SIZE_TOO_LARGE,
    KafkaError.INVALID_RECORD,
    KafkaError.INVALID_TIMESTAMP,
)
_LONGEST_BACKOFF = 5.0


class Rewind(Exception):
    """What is in memory cannot be trusted: start again from the last commit."""


class Work(Protocol):
    """What a role does with its partitions. No call blocks for longer than a request's timeout."""

    name: str
    group: str
    topic: str
    transactions: Transactions
    readers: list[Consumer]

    @property
    def waiting_for(self) -> str:
        """What keeps it from being ready, if anything."""

    def start(self, tenure: Tenure, committed: Mapping[int, TopicPartition]) -> None:
        """Begin at the group's offsets. A partition that has none is not in `committed`."""

    def step(self, stopping: bool) -> bool:
        """Do a little work. Return whether a stop would now leave nothing half done."""

    def checkpoint(self) -> None:
        """Commit what can be committed at once: the partitions are about to go."""

    def drop(self, failed: bool) -> None:
        """Forget all since the last commit."""

    def close(self) -> None: ...


class Role:
    def __init__(self, station: Station, work: Work) -> None:
        self.last_turn = time.monotonic()
        self.work = work
        self._station = station
        self._member = open_member(station.config, work.group, station.slot.id)
        self._watch = ClientWatch(
            station.config, lambda: [self._member, *work.readers, work.transactions.producer]
        )
        self._tenure: Tenure | None = None
        self._working = False
        self._failures = 0
        self._resume_at = 0.0
        self._deadline: float | None = None
        self._raised: Exception | None = None

    def stop(self, seconds: float) -> None:
        """From any thread: have `run` return, after at most this long spent on draining."""
        self._deadline = time.monotonic() + seconds

    @property
    def waiting_for(self) -> str:
        if self._tenure is None:
            return "its group"
        return self.work.waiting_for if self._working else "Kafka"

    def run(self) -> None:
        """Work until stopped. Raises OfdError if it cannot go on, or Stranded."""
        callbacks = self._assigned, lambda _: self._release(), lambda _: self._forget()
        self._member.subscribe([self.work.topic], *map(self._shielded, callbacks))
        cpu, spent = self._station.metrics.cpu_seconds.labels(self.work.name), time.thread_time()
        try:
            while not self._guarded_turn():
                self.last_turn, before, spent = time.monotonic(), spent, time.thread_time()
                cpu.inc(spent - before)
            self._release()
        finally:
            self._forget()
            self._member.close()
            self.work.close()
            self.work.transactions.abandon()

    def _guarded_turn(self) -> bool:
        try:
            return self._turn()
        except (KafkaException, Rewind) as error:
            self._fail(error)
            return self._deadline is not None

    def _turn(self) -> bool:
        """Return whether to stop."""
        message = self._member.poll(0 if self._working else 0.05)
        raised, self._raised = self._raised, None
        if raised is not None:
            raise raised
        if message is not None and (error := message.error()) is not None:
            raise KafkaException(error)
        if self._deadline is not None:
            return not self._working or time.monotonic() > self._deadline or self.work.step(True)
        self._watch.check()
        if self._working:
            self.work.step(False)
            return False
        rested = time.monotonic() >= self._resume_at
        if rested and self.work.transactions.prepare() and self._tenure is not None:
            self._start(self._tenure)
        return False

    def _start(self, tenure: Tenure) -> None:
        if (committed := self._committed(tenure)) is None:
            return
        try:
            self.work.start(tenure, committed)
        except InputError:
            # After a pause, the topics hold a successor's work, which these offsets cannot explain.
            if _positions(self._committed(tenure)) != _positions(committed):
                raise Rewind("another worker has taken over") from None
            raise
        self._working = True

    def _committed(self, tenure: Tenure) -> dict[int, TopicPartition] | None:
        wanted = [TopicPartition(self.work.topic, partition) for partition in tenure.partitions]
        try:
            # Kafka withholds these while an earlier owner's transaction is undecided.
            offsets = self._member.committed(wanted, 1.0) if wanted else []
        except KafkaException as error:
            if has_code(error, KafkaError._TIMED_OUT, KafkaError.UNSTABLE_OFFSET_COMMIT):
                return None
            raise
        for offset in offsets:
            if offset.error is not None:
                raise KafkaException(offset.error)
        return {offset.partition: offset for offset in offsets if offset.offset >= 0}

    def _fail(self, error: Exception) -> None:
        if has_code(error, *_PERMANENT):
            raise explain(self._station.config, f"work as {self.work.name}", error) from None
        log.warning("the %s resumes from its last commit: %s", self.work.name, describe(error))
        self._station.metrics.rewinds.labels(self.work.name).inc()
        self._working = False
        self.work.drop(failed=True)
        self.work.transactions.abandon()
        now = time.monotonic()
        self._failures = self._failures + 1 if now - self._resume_at < 30 else 0
        self._resume_at = now + min(0.1 * 2 ** min(self._failures, 10), _LONGEST_BACKOFF)

    def _shielded(
        self, callback: Callable[[list[TopicPartition]], None]
    ) -> Callable[[Consumer, list[TopicPartition]], None]:
        """Keep an exception for after the poll: the client garbles one that passes through it."""

        def shielded(_member: Consumer, partitions: list[TopicPartition]) -> None:
            try:
                callback(partitions)
            except Exception as error:
                self._raised = error

        return shielded

    def _assigned(self, partitions: list[TopicPartition]) -> None:
        self._member.assign([])
        self._forget()
        numbers = tuple(sorted(partition.partition for partition in partitions))
        self._tenure = Tenure(numbers, self._member.consumer_group_metadata())
        self._station.metrics.partitions.labels(self.work.name).set(len(numbers))
        log.info("the %s has partitions %s of %s", self.work.name, list(numbers), self.work.topic)

    def _release(self) -> None:
        try:
            if self._working:
                self.work.checkpoint()
        except (KafkaException, Rewind) as error:
            self._fail(error)
        finally:
            self._forget()

    def _forget(self) -> None:
        self._tenure, self._working = None, False
        self.work.drop(failed=False)
        self._station.metrics.partitions.labels(self.work.name).set(0)


def _positions(committed: Mapping[int, TopicPartition] | None) -> dict[int, int] | None:
    return None if committed is None else {p: place.offset for p, place in committed.items()}
