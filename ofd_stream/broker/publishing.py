"""Sending a file's records to the source topic."""

import logging
import time
from collections.abc import Iterable
from dataclasses import dataclass, field

from confluent_kafka import KafkaError, KafkaException, Message

from ofd_stream.broker.clients import TIMEOUT, has_code, open_producer
from ofd_stream.broker.cluster import connect
from ofd_stream.broker.layout import ensure_source, room_within
from ofd_stream.config import Config
from ofd_stream.errors import OfdError
from ofd_stream.names import match_name
from ofd_stream.records.batch import Unreadable
from ofd_stream.records.codecs import open_codec
from ofd_stream.records.settings import RecordSettings
from ofd_stream.values import OPAQUE, to_text

log = logging.getLogger(__name__)

_MOST_WARNINGS = 10
_DEFAULTS = {"partitioner": "murmur2_random", "message.timeout.ms": str(int(4000 * TIMEOUT))}


@dataclass(slots=True)
class Published:
    sent: int = 0
    unreadable: int = 0
    """Of those sent, how many workers will pass to the dead letters."""
    too_large: list[str] = field(default_factory=list)
    """The places of the records that the topic cannot take."""


def publish(
    config: Config,
    payloads: Iterable[tuple[int | None, bytes | Unreadable]],
    key_field: str | None = None,
    rate: float | None = None,
) -> Published:
    """Send (line, record) pairs, creating the topic if need be. Raises OfdError.

    Records with a key go where a Java producer would put them; the others to each partition in
    turn. An unreadable record is sent as it is.
    """
    topic, result, failures = config.source, Published(), list[KafkaError]()
    keys = _Keys(key_field)

    def delivered(error: KafkaError | None, _message: Message) -> None:
        if error is None:
            result.sent += 1
        elif not failures:
            failures.append(error)

    with connect(config, f"publish to {topic}") as cluster:
        partitions = ensure_source(config, cluster)[topic]
        limit = int(cluster.settings([topic])[topic]["max.message.bytes"])
        tuned = config.model_copy(update={"kafka": _DEFAULTS | config.kafka})
        producer = open_producer(tuned, room_within(limit), room_within(limit))
        started = time.monotonic()
        try:
            for index, (line, payload) in enumerate(payloads):
                if isinstance(payload, Unreadable):
                    result.unreadable += 1
                    if result.unreadable <= _MOST_WARNINGS:
                        log.warning("%s: %s", _place(index, line), payload.reason)
                    payload = payload.original
                key = keys.of(payload)
                while rate and (early := started + index / rate - time.monotonic()) > 0:
                    producer.poll(max(early, 0.001))
                while not failures:
                    try:
                        partition = index % partitions if key is None else -1
                        producer.produce(topic, payload, key, partition, delivered)
                    except BufferError:
                        producer.poll(0.05)
                        continue
                    except KafkaException as error:
                        if not has_code(error, KafkaError.MSG_SIZE_TOO_LARGE):
                            raise
                        result.too_large.append(_place(index, line))
                    break
                if failures:
                    producer.purge(in_flight=False)
                    break
        finally:
            producer.flush()
    if failures:
        raise OfdError(f"{topic} took {result.sent:,} records, and then: {failures[0].str()}")
    return result


def _place(index: int, line: int | None) -> str:
    return f"record {index + 1}" if line is None else f"line {line}"


class _Keys:
    def __init__(self, name: str | None) -> None:
        self._name, self._matched = name, False
        self._codec = open_codec(RecordSettings())

    def of(self, payload: bytes) -> bytes | None:
        """Return the key field's text. Raises InputError if the first record has no such field."""
        if self._name is None:
            return None
        if not self._matched and (record := self._codec.flatten(payload)):
            self._name, self._matched = match_name(self._name, record, "the first record"), True
        [cell] = self._codec.decode([payload], [self._name]).columns[self._name]
        return None if cell is None or cell == OPAQUE else to_text(cell).encode(errors="replace")
