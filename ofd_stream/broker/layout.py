"""Creating the missing topics, and what a worker must know of the ones that exist."""

import logging
from collections.abc import Mapping
from dataclasses import dataclass

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.cimpl import NewPartitions, NewTopic

from ofd_stream.broker.clients import TIMEOUT, has_code
from ofd_stream.broker.cluster import Cluster, connect, patiently
from ofd_stream.broker.topics import INHERITED, TOPICS, keeper_group
from ofd_stream.config import Config
from ofd_stream.errors import InputError

log = logging.getLogger(__name__)

MOST_DEFAULT_KEEPERS = 12
_KAFKA_DEFAULT_LIMIT = 1 << 20
_HEADROOM = 128 << 10
_CHANGELOG_LIMIT = 8 << 20
_TIMESTAMP_BOUNDS = ("message.timestamp.before.max.ms", "message.timestamp.after.max.ms")


@dataclass(frozen=True)
class Layout:
    """The pipeline's topics as they are, by kind."""

    partitions: Mapping[str, int]
    room: Mapping[str, int]
    """Bytes of key, value and headers that one record, or one batch of them, can safely hold."""
    cleaned_is_compacted: bool
    changelog_id: str
    tombstone_seconds: float
    """How long the changelog remembers that a class was deleted."""

    @property
    def keepers(self) -> int:
        return self.partitions["tallies"]


def keeper_mark(partitions: int) -> str:
    """Return the metadata of the keepers' offsets: classes are placed by this count."""
    return f"partitions={partitions}"


def room_within(limit: int) -> int:
    """Leave out the batch's own header, and the little that compression adds to random bytes."""
    return max(1000, limit - limit // 128 - 1024)


def ensure_topics(config: Config) -> Layout:
    """Create what is missing, the source included. Raises OfdError."""
    with connect(config, "set up the topics") as cluster:
        counts = ensure_source(config, cluster)
        _create_missing(config, cluster, counts)
        follow_source(config, cluster)
        return _survey(config, cluster)


def ensure_source(config: Config, cluster: Cluster) -> dict[str, int]:
    """Create the source topic if there is none. Return every topic's partition count."""
    counts = cluster.partition_counts()
    if config.source in counts:
        return counts
    partitions = config.topics.source_partitions
    log.warning("creating the source topic %s with %d partitions", config.source, partitions)
    return create_topics(config, cluster, {config.source: (partitions, {})})


def follow_source(config: Config, cluster: Cluster) -> None:
    """Give the cleaned topic as many partitions as the source has."""
    counts, cleaned = cluster.partition_counts(), config.topic("cleaned")
    wanted = counts.get(config.source, 0)
    if counts.get(cleaned, wanted) >= wanted:
        return
    log.info("growing %s to the source's %d partitions", cleaned, wanted)
    answers = cluster.admin.create_partitions(
        [NewPartitions(cleaned, wanted)], request_timeout=TIMEOUT
    )
    try:
        answers[cleaned].result()
    except KafkaException as error:
        if not has_code(error, KafkaError.INVALID_PARTITIONS):  # another worker was first
            raise
    _await(cluster, {cleaned: wanted})


def _create_missing(config: Config, cluster: Cluster, counts: dict[str, int]) -> None:
    source = cluster.settings([config.source])[config.source]
    keepers = (
        counts.get(config.topic("tallies"))
        or counts.get(config.topic("changelog"))
        or config.topics.keeper_partitions
        or min(counts[config.source], MOST_DEFAULT_KEEPERS)
    )
    partitions = {"source": counts[config.source], "keepers": keepers, "one": 1}
    missing = {
        config.topic(kind): (partitions[topic.partitions], _settings(kind, source))
        for kind, topic in TOPICS.items()
        if config.topic(kind) not in counts
    }
    if missing:
        log.info("creating %d topics named %s", len(missing), config.topic("*"))
        create_topics(config, cluster, missing)


def _settings(kind: str, source: Mapping[str, str]) -> dict[str, str]:
    settings = dict(TOPICS[kind].settings)
    # Whatever the source took must fit with our headers on it.
    limit = max(int(source["max.message.bytes"]), _KAFKA_DEFAULT_LIMIT)
    limit = min(limit + limit // 128 + _HEADROOM, 2**31 - 1)
    settings["max.message.bytes"] = str(_CHANGELOG_LIMIT if kind == "changelog" else limit)
    if kind == "cleaned":
        settings |= {key: source[key] for key in INHERITED if key in source}
        # Timestamps are kept, however old or far ahead. Brokers before 3.6 lack these settings.
        settings |= {key: str(2**63 - 1) for key in _TIMESTAMP_BOUNDS if key in source}
    return settings


def create_topics(
    config: Config, cluster: Cluster, topics: Mapping[str, tuple[int, dict[str, str]]]
) -> dict[str, int]:
    replicas = config.topics.replication_factor or -1
    new = [
        NewTopic(name, partitions, replicas, config=settings)
        for name, (partitions, settings) in topics.items()
    ]
    for answer in cluster.admin.create_topics(new, request_timeout=2 * TIMEOUT).values():
        try:
            answer.result()
        except KafkaException as error:
            if not has_code(error, KafkaError.TOPIC_ALREADY_EXISTS):  # another worker was first
                raise
    return _await(cluster, dict.fromkeys(topics, 1))


def _await(cluster: Cluster, least: Mapping[str, int]) -> dict[str, int]:
    """Return the partition counts once the broker that we ask has heard of the change."""

    def ask() -> dict[str, int]:
        counts = cluster.partition_counts()
        if any(counts.get(name, 0) < count for name, count in least.items()):
            raise KafkaException(KafkaError(KafkaError.UNKNOWN_TOPIC_OR_PART))
        return counts

    return patiently(ask)


def _survey(config: Config, cluster: Cluster) -> Layout:
    names = {kind: config.topic(kind) for kind in TOPICS}
    counts = _await(cluster, dict.fromkeys(names.values(), 1))
    partitions = {kind: counts[name] for kind, name in names.items()}
    by_name = cluster.settings(names.values())
    settings = {kind: by_name[name] for kind, name in names.items()}
    _check_keepers(config, cluster, partitions)
    _check_retention(config, settings)
    limits = {kind: int(settings[kind]["max.message.bytes"]) for kind in TOPICS}
    for kind, limit in limits.items():
        # A request of up to 1 MB goes through the producer that has the cleaned topic's limit.
        least = _KAFKA_DEFAULT_LIMIT if kind in ("cleaned", "tallies") else _HEADROOM
        if limit < least:
            raise InputError(
                f"{names[kind]} has max.message.bytes={limit}. Raise it to {least} or more."
            )
    return Layout(
        partitions,
        {kind: room_within(limit) for kind, limit in limits.items()},
        "compact" in settings["cleaned"]["cleanup.policy"],
        cluster.topic_id(names["changelog"]),
        int(settings["changelog"]["delete.retention.ms"]) / 1000,
    )


def _check_keepers(config: Config, cluster: Cluster, partitions: Mapping[str, int]) -> None:
    tallies, count = config.topic("tallies"), partitions["tallies"]
    offsets = cluster.committed(keeper_group(config.name), tallies).values()
    marks = {offset.metadata for offset in offsets if offset.metadata}
    if partitions["changelog"] != count or marks - {keeper_mark(count)}:
        raise InputError(
            f"the number of partitions of {tallies} or {config.topic('changelog')} has changed, "
            "so classes would be sought in the wrong place. Stop the workers and run "
            "`ofd-stream reset`; `--to committed` forgets the evidence without a replay."
        )
    if config.topics.keeper_partitions not in (None, count):
        raise InputError(
            f"topics.keeper_partitions is {config.topics.keeper_partitions}, but {tallies} has "
            f"{count} partitions. Set it to {count}, or run `ofd-stream reset`."
        )


def _check_retention(config: Config, settings: Mapping[str, Mapping[str, str]]) -> None:
    """Warn of topics, made by hand, that will lose what the pipeline needs."""
    for kind in ("tallies", "changelog", "ontology", "rules", "decisions", "review"):
        for key in INHERITED:
            wanted, found = TOPICS[kind].settings.get(key), settings[kind].get(key)
            if wanted not in (None, found):
                name = config.topic(kind)
                log.warning(
                    "%s has %s=%s and may lose data. Set it to %s.", name, key, found, wanted
                )
