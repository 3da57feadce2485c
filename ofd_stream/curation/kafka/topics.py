"""Curation's own topics, and its plain reads and writes outside Faust."""

import logging
from collections.abc import Iterable, Iterator
from typing import TypeVar

from confluent_kafka import KafkaError, KafkaException, Message

from ofd_stream.broker.clients import TIMEOUT, explain, open_producer
from ofd_stream.broker.cluster import connect
from ofd_stream.broker.layout import create_topics, ensure_topics
from ofd_stream.broker.reading import read_to_end
from ofd_stream.config import Config
from ofd_stream.curation.fold.context import Context
from ofd_stream.engine.plan import Plan
from ofd_stream.errors import InputError
from ofd_stream.events import Event, OntologyEntry, RuleEntry, decode, encode

log = logging.getLogger(__name__)

INBOX = "curation-inbox"
CHANGELOG = "curation-ledger-changelog"
_LEADER = "curation-__assignor-__leader"  # Faust's name for it
LARGEST_MESSAGE = 16 << 20

_ROOMY = {"max.message.bytes": str(LARGEST_MESSAGE), "segment.bytes": str(128 << 20)}
_SETTINGS = {
    INBOX: _ROOMY | {"cleanup.policy": "delete", "retention.ms": str(7 * 86_400_000)},
    CHANGELOG: _ROOMY | {"cleanup.policy": "compact", "delete.retention.ms": str(30 * 86_400_000)},
    _LEADER: {},
}
_Event = TypeVar("_Event", bound=Event)


def context_of(config: Config) -> Context:
    matchings = {name: settings.matching() for name, settings in config.fields.items()}
    return Context(config.cleaning, matchings)


def ensure_curation_topics(config: Config) -> str:
    """Create what is missing. Returns the id of the table's changelog. Raises OfdError."""
    ensure_topics(config)
    with connect(config, "set up the topics") as cluster:
        wanted = {config.topic(kind): (1, settings) for kind, settings in _SETTINGS.items()}
        counts = cluster.partition_counts()
        if missing := {name: spec for name, spec in wanted.items() if name not in counts}:
            counts = create_topics(config, cluster, missing)
        for name in wanted:
            if counts[name] != 1:
                raise InputError(f"{name} has {counts[name]} partitions. Recreate it with one.")
        return cluster.topic_id(config.topic(CHANGELOG))


def place_of(partition: int, offset: int) -> str:
    return f"partition {partition}, offset {offset}"


def read_events(config: Config, kind: str, model: type[_Event]) -> Iterator[_Event]:
    """Yield a topic's events up to its end, and warn of messages that are none."""
    for message in read_to_end(config, config.topic(kind)):
        if event := parse(model, message):
            yield event


def parse(model: type[_Event], message: Message) -> _Event | None:
    if (data := message.value()) is None:
        return None
    try:
        return decode(model, data)
    except InputError as error:
        log.warning("skipped offset %s of %s: %r", message.offset(), message.topic(), str(error))
        return None


def live_plan(config: Config) -> Plan:
    """Return what the workers enforce now."""
    entries = read_events(config, "ontology", OntologyEntry)
    return config.plan().curated(entries, read_events(config, "rules", RuleEntry))


def write_events(config: Config, kind: str, events: Iterable[tuple[str, Event]]) -> None:
    """Publish (key, event) pairs and wait until they are stored. Raises OfdError."""
    topic, producer = config.topic(kind), open_producer(config)
    faults: list[KafkaError | None] = []
    try:
        for key, event in events:
            producer.produce(topic, encode(event), key, on_delivery=lambda f, _: faults.append(f))
        if producer.flush(2 * TIMEOUT):
            faults.append(KafkaError(KafkaError._TIMED_OUT))
        for fault in faults:
            if fault is not None:
                raise KafkaException(fault)
    except KafkaException as error:
        raise explain(config, f"write to {topic}", error) from None
