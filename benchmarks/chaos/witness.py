"""Reads topics for the checker, with plain confluent-kafka and nothing from ofd_stream."""

import logging
import time
from contextlib import closing

from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, KafkaException, TopicPartition

from benchmarks.chaos.checker import Record, Topics

_PATIENCE = 60
QUIET = logging.getLogger("chaos.clients")
"""For the harness's own clients, which would report every restart of the broker."""
QUIET.disabled = True


class Witness:
    def __init__(self, bootstrap: str, pipeline: str, source: str) -> None:
        self._bootstrap, self._pipeline, self._source = bootstrap, pipeline, source
        self._seen: dict[tuple[int, int], Record] = {}

    def note_source(self) -> None:
        """Remember the source as it is now, so that retention may remove it."""
        self._seen |= {record.place: record for record in self.read(self._source)}

    def topics(self) -> Topics:
        self.note_source()
        with closing(self._consumer()) as consumer:
            starts = {p: low for p, (low, _) in _bounds(consumer, self._source).items()}
        kinds = "cleaned", "dead-letters", "repairs", "changelog"
        outputs = (self.read(f"{self._pipeline}.{kind}") for kind in kinds)
        return Topics([self._seen[place] for place in sorted(self._seen)], starts, *outputs)

    def read(self, topic: str) -> list[Record]:
        """Return the records that a `read_committed` consumer gets, up to each partition's end."""
        records, deadline = [], time.monotonic() + _PATIENCE
        with closing(self._consumer()) as consumer:
            unread = set(consumer.list_topics(topic, _PATIENCE).topics[topic].partitions)
            consumer.assign([TopicPartition(topic, p, OFFSET_BEGINNING) for p in unread])
            while unread:
                if time.monotonic() > deadline:
                    raise TimeoutError(f"cannot read partitions {unread} of {topic} to the end")
                for m in consumer.consume(5000, 0.05):
                    if (error := m.error()) is None:
                        content = m.timestamp()[1], m.key(), m.value(), tuple(m.headers() or ())
                        records.append(Record(m.partition(), m.offset(), *content))
                    elif error.code() == KafkaError._PARTITION_EOF:
                        unread.discard(m.partition())
                    else:
                        raise KafkaException(error)
        return records

    def _consumer(self) -> Consumer:
        return Consumer(
            {
                "bootstrap.servers": self._bootstrap,
                "group.id": "witness",
                "isolation.level": "read_committed",
                "enable.auto.commit": False,
                "enable.partition.eof": True,
                "auto.offset.reset": "error",
                "check.crcs": True,
                "fetch.wait.max.ms": 20,
                "fetch.queue.backoff.ms": 20,
                "logger": QUIET,
            }
        )


def _bounds(consumer: Consumer, topic: str) -> dict[int, tuple[int, int]]:
    partitions = consumer.list_topics(topic, _PATIENCE).topics[topic].partitions
    return {
        p: consumer.get_watermark_offsets(TopicPartition(topic, p), _PATIENCE) for p in partitions
    }
