"""Writing records and a group's offsets, all or nothing."""

import threading
import time
from collections.abc import Callable, Iterator, Mapping
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from dataclasses import dataclass

from confluent_kafka import KafkaError, KafkaException, Message, Producer, TopicPartition

from ofd_stream.broker.clients import TIMEOUT, has_code, open_producer
from ofd_stream.broker.station import Station

Headers = list[tuple[str, str | bytes | None]]

_INIT_TIMEOUT = 2.0


@dataclass(frozen=True)
class Tenure:
    """Partitions held for one generation of a group."""

    partitions: tuple[int, ...]
    generation: object
    """Taken when they were assigned. Once the group moves on, Kafka refuses commits with it."""


class Transactions:
    """One role's transactional producer. After any failure, `abandon` and `prepare` again."""

    def __init__(self, station: Station, role: str, largest: int, batch: int) -> None:
        self._station = station
        self._id = f"{station.config.name}.{role}.{station.slot.id}"
        self.largest, self._batch = largest, batch
        self._producer: Producer | None = None
        self._prepared = False

    @property
    def producer(self) -> Producer:
        if self._producer is None:
            producer = open_producer(self._station.config, self.largest, self._batch, self._id)
            self._producer = self._station.wrap_producer(producer)
        return self._producer

    def prepare(self) -> bool:
        """Have Kafka finish whatever this id left open. Return whether it has, so far."""
        if not self._prepared:
            try:
                self.producer.init_transactions(_INIT_TIMEOUT)
                self._prepared = True
            except KafkaException as error:
                if not has_code(error, KafkaError._TIMED_OUT):
                    raise
        return self._prepared

    def abandon(self) -> None:
        """Drop the producer: a commit that failed may still have happened, and only Kafka knows."""
        if self._producer is not None:
            with suppress(KafkaException):
                self._producer.purge(blocking=False)
                self._producer.poll(0)
        self._producer, self._prepared = None, False

    @contextmanager
    def commit(
        self, name: str, tenure: Tenure, topic: str, offsets: Mapping[int, tuple[int, str]]
    ) -> Iterator[None]:
        """Commit what the block sends with these offsets and their metadata."""
        started, step = time.monotonic(), self._station.on_step
        self.producer.begin_transaction()
        step(f"{name}.begun")
        yield
        step(f"{name}.written")
        positions = [
            TopicPartition(topic, p, offset, mark) for p, (offset, mark) in offsets.items()
        ]
        send = self.producer.send_offsets_to_transaction
        within(TIMEOUT + 1, lambda: send(positions, tenure.generation, TIMEOUT))
        step(f"{name}.offsets")
        self.producer.commit_transaction(2 * TIMEOUT)
        step(f"{name}.committed")
        self._station.metrics.commit_seconds.labels(name).observe(time.monotonic() - started)

    def send(
        self,
        topic: str,
        value: bytes | None,
        key: bytes | None,
        partition: int,
        timestamp: int = 0,
        headers: Headers | None = None,
        on_delivery: Callable[[KafkaError | None, Message], None] | None = None,
    ) -> None:
        """Queue a record, waiting while the queue is full."""
        while True:
            try:
                self.producer.produce(
                    topic, value, key, partition, on_delivery, None, timestamp, headers
                )
            except BufferError:
                self.producer.poll(0.05)  # the transaction's timeout bounds the wait
            else:
                return


def within(seconds: float, call: Callable[[], object]) -> None:
    """Raise KafkaException if the call takes longer, and leave it to a thread of its own.

    Sending offsets ignores its timeout, and never returns if the group's coordinator has dropped
    out of the metadata for a moment: https://github.com/confluentinc/librdkafka/issues/5511
    """
    done: Future[object] = Future()

    def run() -> None:
        try:
            done.set_result(call())
        except BaseException as error:
            done.set_exception(error)

    threading.Thread(target=run, name="offsets", daemon=True).start()
    try:
        done.result(seconds)
    except TimeoutError:
        late = KafkaError(KafkaError._TIMED_OUT, "the group's coordinator did not take the offsets")
        raise KafkaException(late) from None
