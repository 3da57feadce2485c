"""The demo's pipeline on Kafka: a worker process, seen only through its public topics."""

import json
from collections import defaultdict
from collections.abc import Sequence
from pathlib import Path

from confluent_kafka import OFFSET_BEGINNING, Message, TopicPartition

from ofd_stream.broker.clients import open_producer, open_reader
from ofd_stream.broker.layout import ensure_topics
from ofd_stream.broker.local.ports import free_port
from ofd_stream.broker.reading import place
from ofd_stream.config import load_config
from ofd_stream.demo.commands import Commands
from ofd_stream.demo.pipeline import Result
from ofd_stream.demo.shipments import RULES, Shipment
from ofd_stream.events import OntologyEntry, Repair, decode

PARTITIONS = 4

_CONFIG = """\
name = "shipments"
source = "shipments.raw"
rules = {rules}
ontologies.country = {ontology}
kafka."bootstrap.servers" = "{bootstrap}"
topics.source_partitions = {partitions}
worker.metrics_port = {port}
worker.json_scanner = false
worker.log_format = "text"
"""


class KafkaPipeline:
    suggestions = ("status", "tail repairs")

    def __init__(self, bootstrap: str, ontology: Path, commands: Commands) -> None:
        """Write the config beside `ontology`, create the topics and start a worker."""
        self.worker_port = free_port()
        path = ontology.with_name("pipeline.toml")
        path.write_text(
            _CONFIG.format(
                rules=json.dumps(RULES),
                ontology=json.dumps(ontology.name),
                bootstrap=bootstrap,
                partitions=PARTITIONS,
                port=self.worker_port,
            )
        )
        self.options = ("-c", str(path))
        self._config = config = load_config(path)
        self._commands = commands
        self._cleaned: dict[bytes | None, Message] = {}
        self._repairs: dict[tuple[int, int], list[Repair]] = defaultdict(list)
        self._decided: list[OntologyEntry] = []
        layout = ensure_topics(config)
        commands.serve("run", *self.options)
        self._producer = open_producer(config)
        self._reader = open_reader(config)
        self._reader.assign(
            [
                TopicPartition(config.topic(kind), partition, OFFSET_BEGINNING)
                for kind in ("cleaned", "repairs", "ontology")
                for partition in range(layout.partitions[kind])
            ]
        )

    def clean(self, shipments: Sequence[Shipment]) -> list[Result]:
        keys = [shipment.sent["shipment"].encode() for shipment in shipments]
        for key, shipment in zip(keys, shipments, strict=True):
            payload = json.dumps(shipment.sent, ensure_ascii=False).encode()
            self._producer.produce(self._config.source, payload, key)

        def arrived() -> bool:
            self._read()
            return all(map(self._is_whole, keys))

        self._commands.wait_until(arrived, "the cleaned records")
        return list(map(self._take, keys, shipments))

    def decided(self) -> list[OntologyEntry]:
        self._read()
        entries, self._decided = self._decided, []
        return entries

    def close(self) -> None:
        self._reader.close()
        self._producer.purge()
        self._producer.close()

    def _read(self) -> None:
        self._producer.poll(0)
        for message in self._reader.consume(10_000, 0.05):
            if message.error():  # the end of a partition
                continue
            if message.topic() == self._config.topic("cleaned"):
                self._cleaned[message.key()] = message
            elif message.topic() == self._config.topic("repairs"):
                repair = decode(Repair, message.value() or b"")
                self._repairs[repair.source.partition, repair.source.offset].append(repair)
            else:
                self._decided.append(decode(OntologyEntry, message.value() or b""))

    def _is_whole(self, key: bytes) -> bool:
        """A record and its repairs are committed together, but read from two topics."""
        if (message := self._cleaned.get(key)) is None:
            return False
        return _header(message, "ofd-status") != "repaired" or _origin(message) in self._repairs

    def _take(self, key: bytes, shipment: Shipment) -> Result:
        message = self._cleaned.pop(key)
        status = _header(message, "ofd-status")
        repairs = self._repairs.pop(_origin(message)) if status == "repaired" else []
        pending = json.loads(_header(message, "ofd-pending") or "[]")
        return Result(shipment, json.loads(message.value() or b""), repairs, pending)


def _header(message: Message, name: str) -> str:
    value = dict(message.headers() or ()).get(name)
    return value.decode() if isinstance(value, bytes) else ""


def _origin(message: Message) -> tuple[int, int]:
    return place(message)[0], int(_header(message, "ofd-source-offset"))
