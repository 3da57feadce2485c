"""Reading what a job committed, and checking that it is every record once."""

import time
from collections.abc import Iterator

import numpy as np
from confluent_kafka import Consumer, KafkaError, KafkaException, Message

from benchmarks.stream.testbed import BenchmarkError, Testbed, digests_of

_ID_STARTS = len('{"id":')
_SILENCE_SECONDS = 60


class Receipts:
    """Ticks off the output's payloads against the hashes of the source's."""

    def __init__(self, digests: np.ndarray) -> None:
        self._digests = digests
        self._times_seen = np.zeros(len(digests), np.int32)
        self.received = 0
        self.changed = 0

    def add(self, payloads: list[bytes]) -> None:
        ids = np.array([int(text[_ID_STARTS : text.index(b",")]) for text in payloads], np.int64)
        np.add.at(self._times_seen, ids, 1)
        self.received += len(payloads)
        self.changed += int((self._digests[ids] != digests_of(payloads)).sum())

    def check(self) -> None:
        lost, repeated = (self._times_seen == 0).sum(), (self._times_seen > 1).sum()
        if lost or repeated:
            raise BenchmarkError(f"the output lacks {lost:,} records and repeats {repeated:,}")


def take(reader: Consumer, timeout: float) -> tuple[list[Message], list[Message]]:
    """Return a batch of records, and the notices that a partition's end was reached."""
    messages = reader.consume(10_000, timeout)
    notices = list(filter(Message.error, messages))
    for notice in notices:
        if notice.error().code() != KafkaError._PARTITION_EOF:
            raise KafkaException(notice.error())
    return [m for m in messages if m.error() is None] if notices else messages, notices


def committed_batches(bed: Testbed, topic: str) -> Iterator[list[Message]]:
    """Yield all committed records of a topic that nobody writes to any more."""
    with bed.reader(topic) as reader:
        unfinished, heard = {place.partition for place in reader.assignment()}, time.monotonic()
        while unfinished:
            records, notices = take(reader, 0.05)
            unfinished -= {notice.partition() for notice in notices}
            if records:
                yield records
                heard = time.monotonic()
            elif time.monotonic() - heard > _SILENCE_SECONDS:
                raise BenchmarkError(f"{topic} could not be read to its end")


def check_output(bed: Testbed, topic: str, digests: np.ndarray) -> int:
    """Return how many records were changed. Raises unless each is there exactly once."""
    receipts = Receipts(digests)
    for records in committed_batches(bed, topic):
        receipts.add(list(map(Message.value, records)))
    receipts.check()
    return receipts.changed
