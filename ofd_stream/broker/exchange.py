"""The cleaner's side of its talk with the keepers: rounds of requests, and their replies."""

import logging
import os
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field

from confluent_kafka import KafkaError, KafkaException

from ofd_stream.broker.clients import open_reader
from ofd_stream.broker.frames import NONCE_BYTES, RequestKey, read_reply
from ofd_stream.broker.reading import read_from
from ofd_stream.broker.station import Station
from ofd_stream.broker.transactions import Transactions
from ofd_stream.engine.outcome import Request

log = logging.getLogger(__name__)

# A reply is far more often late than lost, and repeats only lengthen a slow keeper's queue.
_FIRST_PATIENCE = 5.0
_LONGEST_PATIENCE = 60.0


@dataclass(slots=True)
class Question:
    request: Request
    reply: bytes | None = None
    asked: float = field(default_factory=time.monotonic)
    patience: float = _FIRST_PATIENCE
    parts: dict[int, dict[int, bytes]] = field(default_factory=dict)
    nonce: bytes = field(default_factory=lambda: os.urandom(NONCE_BYTES))


class Exchange:
    def __init__(self, station: Station) -> None:
        self._station = station
        self._tallies = station.config.topic("tallies")
        self.reader = open_reader(station.config, committed=False)
        self._reply_to = 0
        self._open: dict[bytes, Question] = {}

    @property
    def longest_wait(self) -> float:
        """Seconds since the oldest unanswered question was first asked."""
        now = time.monotonic()
        return now - min((question.asked for question in list(self._open.values())), default=now)

    def listen(self, source_partition: int) -> None:
        """Start reading replies. Workers that share a partition tell theirs by the nonce."""
        topic = self._station.config.topic("verdicts")
        self._reply_to = partition = source_partition % self._station.layout.partitions["verdicts"]
        read_from(self.reader, topic, self._station.cluster.ends(topic, [partition]))

    def tally(self, requests: Sequence[Request], transactions: Transactions) -> list[Question]:
        """Ask, in the open transaction, for the requests to be counted and answered."""
        questions = list(map(Question, requests))
        for question in questions:
            partition, body = question.request
            transactions.send(self._tallies, body, self._key(question, "tally"), partition)
        return questions

    def query(self, requests: Sequence[Request]) -> list[Question]:
        """Ask for answers only."""
        questions = list(map(Question, requests))
        for question in questions:
            self._post(question, "query")
        return questions

    def collect(self, timeout: float) -> None:
        """Fill in the replies that have come, waiting up to `timeout` for the first."""
        while (message := self.reader.poll(timeout)) is not None:
            timeout = 0
            if (error := message.error()) is not None:
                if error.code() != KafkaError._PARTITION_EOF:
                    raise KafkaException(error)
            elif (key := read_reply(message.key())) and (question := self._open.get(key.nonce)):
                parts = question.parts.setdefault(key.checksum, {})
                parts[key.part] = message.value() or b""
                if len(parts) == key.parts:
                    question.reply = b"".join(parts[part] for part in sorted(parts))
                    del self._open[key.nonce]
        self._repeat_overdue()

    def _repeat_overdue(self) -> None:
        now = time.monotonic()
        for question in list(self._open.values()):
            if now - question.asked > question.patience:
                question.patience += min(question.patience, _LONGEST_PATIENCE)
                log.debug("asking keeper %d again", question.request.partition)
                self._post(question, "repeat")

    def _post(self, question: Question, kind: str) -> None:
        partition, body = question.request
        key = self._key(question, kind)
        with suppress(BufferError):  # as good as lost on the way: it will be repeated
            self._station.courier.produce(self._tallies, body, key, partition)

    def _key(self, question: Question, kind: str) -> bytes:
        self._open[question.nonce] = question
        self._station.metrics.messages.labels(kind).inc()
        self._station.metrics.message_bytes.labels(kind).inc(len(question.request.body))
        return RequestKey(question.nonce, kind == "tally", self._reply_to).pack()

    def drop(self) -> None:
        self._open.clear()
        self.reader.unassign()

    def close(self) -> None:
        self.reader.close()
