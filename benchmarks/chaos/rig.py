"""A pipeline under load, and the ways to wait for it."""

import random
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

from confluent_kafka import KafkaException
from confluent_kafka.admin import AlterConfigOpType, ConfigEntry, ConfigResource

from benchmarks.chaos.fleet import Failure, Fleet, Member
from benchmarks.chaos.load import PARTITIONS, RULES, Load, ontology_csv
from benchmarks.chaos.witness import Witness
from ofd_stream.broker.cluster import Cluster
from ofd_stream.broker.layout import ensure_topics
from ofd_stream.broker.local.node import LocalKafka
from ofd_stream.broker.topics import cleaner_group, keeper_group
from ofd_stream.config import load_config

WORKERS = 3
PATIENCE = 120
"""Seconds after which a pipeline that has not recovered counts as hung."""

_T = TypeVar("_T")
_CONFIG = """\
name = "{name}"
source = "{name}.raw"
rules = {rules}
state_dir = "${{STATE:-state}}"
ontologies = {{country = "countries.csv"}}
cleaning = {{max_values = 12}}
window = {{seconds = 0.4, records = 150}}
worker = {{metrics = false, json_scanner = false, checkpoint_seconds = 0.7, shutdown_seconds = 5}}
topics = {{source_partitions = {partitions}}}

[kafka]
"bootstrap.servers" = "{bootstrap}"
"session.timeout.ms" = 2000
"heartbeat.interval.ms" = 200
"transaction.timeout.ms" = 4000
"reconnect.backoff.max.ms" = 500
"""
_EAGER_COMPACTION = {"segment.ms": 3000, "min.cleanable.dirty.ratio": 0.01}


class Rig:
    def __init__(
        self, kafka: LocalKafka, directory: Path, seed: int, rate: int, flags: list[str]
    ) -> None:
        name, path = directory.name, directory / "pipeline.toml"
        directory.mkdir(parents=True)
        rules = [f"{', '.join(antecedent)} -> {consequent}" for antecedent, consequent in RULES]
        path.write_text(
            _CONFIG.format(name=name, rules=rules, partitions=PARTITIONS, bootstrap=kafka.bootstrap)
        )
        (directory / "countries.csv").write_text(ontology_csv(), encoding="utf-8")
        self.kafka, self.rng, self.config = kafka, random.Random(seed), load_config(path)
        self.fleet = Fleet(directory, path, flags)
        self.load = Load(kafka.bootstrap, self.config.source, seed, rate)
        self.witness = Witness(kafka.bootstrap, name, self.config.source)
        self.cluster = Cluster(self.config)
        ensure_topics(self.config)
        self.alter(self.config.topic("changelog"), _EAGER_COMPACTION)

    def alter(self, topic: str, settings: dict[str, object]) -> None:
        entries = [
            ConfigEntry(key, str(value), incremental_operation=AlterConfigOpType.SET)
            for key, value in settings.items()
        ]
        resource = ConfigResource("topic", topic, incremental_configs=entries)
        self.cluster.admin.incremental_alter_configs([resource])[resource].result()

    def within(self, seconds: float, ask: Callable[[], _T]) -> _T | None:
        """Return the first true answer, if one comes. Raises Failure if a worker ends."""
        deadline = time.monotonic() + seconds
        while time.monotonic() < deadline:
            self.fleet.check()
            with suppress(KafkaException):
                if answer := ask():
                    return answer
            time.sleep(0.15)
        return None

    def until(self, what: str, ask: Callable[[], _T]) -> _T:
        if (answer := self.within(PATIENCE, ask)) is None:
            raise Failure(f"waited {PATIENCE} s for {what}")
        return answer

    def victim(self) -> Member:
        return self.rng.choice(self.fleet.members)

    def recover(self) -> None:
        """Bring the fleet back to strength, and wait until it has caught up."""
        while len(self.fleet.members) < WORKERS:
            self.fleet.start()
        self.until("the workers to be ready", lambda: all(m.has_worked for m in self.fleet.members))
        self.catch_up()

    def catch_up(self) -> None:
        """Wait until all that is in the source now has been cleaned."""
        self._await_group(cleaner_group(self.config.name), self.config.source)

    def drain(self) -> None:
        """With the load held, wait until all is cleaned, counted and visible to consumers."""
        self.catch_up()
        self._await_group(keeper_group(self.config.name), self.config.topic("tallies"))
        for kind in ("cleaned", "repairs", "changelog", "dead-letters"):
            topic = self.config.topic(kind)
            self.until(
                f"the transactions in {topic} to end",
                lambda topic=topic: self.ends(topic) == self.ends(topic, stable=True),
            )

    def ends(self, topic: str, stable: bool = False) -> dict[int, int]:
        partitions = range(self.cluster.partition_counts()[topic])
        return self.cluster.ends(topic, partitions, stable=stable)

    def _await_group(self, group: str, topic: str) -> None:
        ends = self.until("the broker", lambda: self.ends(topic))

        def reached() -> bool:
            done = self.cluster.committed(group, topic)
            return all(p in done and done[p].offset >= end for p, end in ends.items())

        self.until(f"{group} to reach {ends}", reached)

    def close(self) -> None:
        self.load.stop()
        self.fleet.close()
