"""Reading committed records outside any consumer group."""

import time
from collections.abc import Iterator, Mapping
from contextlib import closing

from confluent_kafka import (
    OFFSET_BEGINNING,
    Consumer,
    KafkaError,
    KafkaException,
    Message,
    TopicPartition,
)

from ofd_stream.broker.clients import TIMEOUT, open_reader
from ofd_stream.broker.cluster import connect
from ofd_stream.config import Config
from ofd_stream.errors import InputError, OfdError
from ofd_stream.records.batch import RegistryUnavailable
from ofd_stream.records.codecs import open_codec
from ofd_stream.table import Column, Table
from ofd_stream.values import Cell

MOST_SAMPLED_FIELDS = 500
"""A map keyed by ids would otherwise give a column for each record."""


def place(message: Message) -> tuple[int, int]:
    """Return the partition and offset, which only a message that was never sent lacks."""
    return message.partition() or 0, message.offset() or 0


def read_from(reader: Consumer, topic: str, offsets: Mapping[int, int]) -> None:
    """Have the reader fetch these partitions from these offsets, beside any others that it has."""
    if offsets:
        # Left to itself, the client can take a second to look up a topic or a new partition.
        reader.list_topics(topic, TIMEOUT)
        places = [TopicPartition(topic, *start) for start in offsets.items()]
        if again := [held for held in reader.assignment() if held in places]:
            reader.incremental_unassign(again)
        reader.incremental_assign(places)


def read_to_end(config: Config, topic: str, since_ms: int | None = None) -> Iterator[Message]:
    """Yield the records committed before the call, each partition's in order.

    `topic` is a whole name. One that does not exist is empty. Raises OfdError.
    """
    with connect(config, f"read {topic}") as cluster:
        partitions = range(cluster.partition_counts().get(topic, 0))
        if since_ms is None:
            starts = cluster.starts(topic, partitions)
        else:
            starts = cluster.offsets_at(topic, partitions, since_ms)
        yield from read_range(config, topic, starts, cluster.ends(topic, partitions, stable=True))


def read_range(
    config: Config, topic: str, starts: Mapping[int, int], ends: Mapping[int, int]
) -> Iterator[Message]:
    """Yield the committed records from `starts` up to `ends`. Raises KafkaException."""
    unfinished = {p: end for p, end in ends.items() if starts[p] < end}
    if not unfinished:
        return
    with closing(open_reader(config)) as reader:
        read_from(reader, topic, {p: starts[p] for p in unfinished})
        heard = time.monotonic()
        while unfinished:
            messages = reader.consume(2000, 0.02)
            for message in messages:
                (partition, offset), error = place(message), message.error()
                if partition not in unfinished:
                    continue
                if error is None:
                    if offset < unfinished[partition]:
                        yield message
                    offset += 1
                elif error.code() == KafkaError._AUTO_OFFSET_RESET:  # retention overtook us
                    read_from(reader, topic, {partition: OFFSET_BEGINNING})
                    continue
                elif error.code() != KafkaError._PARTITION_EOF:
                    raise KafkaException(error)
                if offset >= unfinished[partition]:
                    del unfinished[partition]
            if messages:
                heard = time.monotonic()
            elif time.monotonic() - heard > 2 * TIMEOUT:
                raise KafkaException(KafkaError(KafkaError._TIMED_OUT))


def sample_source(config: Config, limit: int) -> Table:
    """Return about the latest `limit` source records, with a column for each scalar field.

    Each partition gives its share of the topic's records. Tombstones, deletes and unreadable
    records are left out. Raises OfdError, or InputError if the topic does not exist.
    """
    codec, topic = open_codec(config.records), config.source
    columns: dict[str, list[Cell]] = {}
    rows = 0
    with connect(config, f"read {topic}") as cluster:
        partitions = range(cluster.partition_counts().get(topic, 0))
        if not partitions:
            raise InputError(f"the source topic {topic} does not exist. Publish to it first.")
        lows = cluster.starts(topic, partitions)
        ends = cluster.ends(topic, partitions, stable=True)
        share = min(1.0, limit / max(1, sum(ends.values()) - sum(lows.values())))
        starts = {p: end - round((end - lows[p]) * share) for p, end in ends.items()}
        for message in read_range(config, topic, starts, ends):
            try:
                record = codec.flatten(message.value())
            except RegistryUnavailable as error:
                raise OfdError(f"cannot read {topic}: {error}") from None
            if not record or rows == limit:
                continue
            for name, cell in record.items():
                if (cells := columns.get(name)) is None:
                    if len(columns) >= MOST_SAMPLED_FIELDS:
                        continue
                    cells = columns[name] = []
                if len(cells) < rows:
                    cells += [None] * (rows - len(cells))
                cells.append(cell)
            rows += 1
    padded = ((name, cells + [None] * (rows - len(cells))) for name, cells in columns.items())
    return Table({name: Column.encode(cells) for name, cells in padded}, rows)
