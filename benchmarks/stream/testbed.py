"""The broker that a run measures on, with its loaded sources and a directory for each job."""

import itertools
import shutil
import sys
import time
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from confluent_kafka import Consumer, Producer, TopicPartition
from confluent_kafka.admin import NewTopic

from benchmarks.stream.workload import Workload
from ofd_stream.broker.clients import TIMEOUT, open_reader
from ofd_stream.broker.cluster import Cluster
from ofd_stream.broker.local.node import LocalKafka
from ofd_stream.config import Config

PARTITIONS = 4
HEADERS = [("trace", b"0123456789abcdef")]


class BenchmarkError(Exception):
    """A job failed or gave wrong output, so there is no figure."""


@dataclass(frozen=True)
class Source:
    topic: str
    workload: Workload
    digests: np.ndarray
    """The hash of each payload, by id."""


def say(text: str) -> None:
    print(f"{time.strftime('%H:%M:%S')} {text}", file=sys.stderr, flush=True)


def digests_of(payloads: list[bytes]) -> np.ndarray:
    return np.fromiter(map(hash, payloads), np.int64, len(payloads))


class Testbed:
    """`settings` is TOML that is added to every job's config."""

    def __init__(self, kafka: LocalKafka, directory: Path, settings: str = "") -> None:
        self.kafka, self.directory, self.settings = kafka, directory, settings
        properties = {"bootstrap.servers": kafka.bootstrap}
        self.config = Config(name="harness", source="none", kafka=properties)
        self.cluster = Cluster(self.config)
        self._numbers = itertools.count(1)
        self._sources: dict[Workload, Source] = {}

    def create(self, topic: str) -> None:
        self.cluster.admin.create_topics([NewTopic(topic, PARTITIONS)])[topic].result()
        deadline = time.monotonic() + TIMEOUT
        while topic not in self.cluster.partition_counts() and time.monotonic() < deadline:
            time.sleep(0.02)
        self.ends(topic)  # waits for the leaders

    def ends(self, topic: str) -> dict[int, int]:
        return self.cluster.ends(topic, range(PARTITIONS))

    def producer(self) -> Producer:
        return Producer(
            {
                **self.config.kafka,
                "enable.idempotence": True,
                "linger.ms": 20,
                "delivery.report.only.error": True,
                "log_level": 3,
            }
        )

    def source(self, workload: Workload) -> Source:
        """Return a topic that holds the workload, loading it if there is none."""
        if workload not in self._sources:
            say(f"loading {workload.records:,} records")
            topic = f"source-{next(self._numbers)}"
            self.create(topic)
            producer, digests, first = self.producer(), [], 0
            for payloads in workload.chunks():
                for number, payload in enumerate(payloads, first):
                    producer.produce(
                        topic, payload, b"%d" % number, number % PARTITIONS, headers=HEADERS
                    )
                first += len(payloads)
                digests.append(digests_of(payloads))
                while len(producer) > len(payloads):
                    producer.poll(0.005)
            producer.flush(4 * TIMEOUT)
            if (loaded := sum(self.ends(topic).values())) != workload.records:
                raise BenchmarkError(f"{topic} has {loaded:,} of {workload.records:,} records")
            self._sources[workload] = Source(topic, workload, np.concatenate(digests))
        return self._sources[workload]

    def unload(self, keep: Workload) -> None:
        """Delete the other sources."""
        for workload in self._sources.keys() - {keep}:
            self._delete([self._sources.pop(workload).topic])

    @contextmanager
    def namespace(self, kind: str) -> Iterator[str]:
        """Give a new name. Its directory, and every topic with it in its name, go afterwards."""
        name = f"{kind}-{next(self._numbers):03d}"
        (self.directory / name).mkdir()
        try:
            yield name
        finally:
            shutil.rmtree(self.directory / name)
            self._delete([topic for topic in self.cluster.partition_counts() if name in topic])

    def _delete(self, topics: list[str]) -> None:
        for answer in self.cluster.admin.delete_topics(topics).values() if topics else ():
            answer.result()

    @contextmanager
    def reader(self, topic: str) -> Iterator[Consumer]:
        """Give a `read_committed` consumer at the start of every partition."""
        with closing(open_reader(self.config)) as reader:
            starts = self.cluster.starts(topic, range(self.cluster.partition_counts()[topic]))
            reader.assign([TopicPartition(topic, *start) for start in starts.items()])
            yield reader
