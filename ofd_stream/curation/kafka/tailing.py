"""A topic's committed records as lines of JSON, with corrections applied on request."""

import logging
from collections.abc import Iterator, Sequence
from contextlib import closing
from decimal import Decimal
from itertools import islice

import msgspec
from confluent_kafka import KafkaError, KafkaException, Message, TopicPartition

from ofd_stream.broker.clients import open_reader
from ofd_stream.broker.cluster import connect
from ofd_stream.broker.reading import place, read_range
from ofd_stream.broker.topics import TOPICS
from ofd_stream.config import Config
from ofd_stream.curation.events import Correction
from ofd_stream.curation.kafka.topics import context_of, parse
from ofd_stream.curation.settled import Corrections
from ofd_stream.errors import InputError, OfdError
from ofd_stream.records.batch import RegistryUnavailable, Unwritable
from ofd_stream.records.codecs import open_codec
from ofd_stream.values import Cell, from_python, to_python

log = logging.getLogger(__name__)

_encode = msgspec.json.Encoder(decimal_format="number").encode


def tail(
    config: Config, name: str, *, settled: bool, follow: bool, metadata: bool
) -> Iterator[list[bytes]]:
    """Yield runs of lines, up to the present end or, with `follow`, for ever. Raises OfdError."""
    topic = {"source": config.source, **{k: config.topic(k) for k in TOPICS}}.get(name, name)
    if settled and topic != config.topic("cleaned"):
        raise InputError("--settled applies corrections to the cleaned topic: `tail cleaned`.")
    printer = _Printer(config, metadata)
    with connect(config, f"read {topic}") as cluster:
        counts = cluster.partition_counts()
        if topic not in counts:
            short = ", ".join(["source", *(kind for kind in TOPICS if TOPICS[kind].public)])
            raise InputError(
                f"there is no topic {topic[:250]!r}. The short names are {short}; "
                "`ofd-stream run` creates those topics."
            )
        wanted = [config.topic("corrections"), topic] if settled else [topic]
        ends = {t: cluster.ends(t, range(counts.get(t, 0)), stable=True) for t in wanted[::-1]}
        try:
            for each in wanted:
                messages = read_range(config, each, cluster.starts(each, ends[each]), ends[each])
                while run := list(islice(messages, 500)):
                    yield printer.lines(topic, run)
            for run in _follow(config, ends) if follow else ():
                yield printer.lines(topic, run)
        except RegistryUnavailable as error:
            raise OfdError(f"cannot read {topic}: {error}") from None


def _follow(config: Config, starts: dict[str, dict[int, int]]) -> Iterator[list[Message]]:
    with closing(open_reader(config)) as reader:
        reader.assign([TopicPartition(t, p, at) for t in starts for p, at in starts[t].items()])
        while True:
            messages = reader.consume(500, 0.2)
            for error in (message.error() for message in messages):
                if error is not None and error.code() != KafkaError._PARTITION_EOF:
                    raise KafkaException(error)
            yield [message for message in messages if message.error() is None]


class _Printer:
    def __init__(self, config: Config, metadata: bool) -> None:
        self._codec, self._metadata = open_codec(config.records), metadata
        self._corrections = Corrections(context_of(config))
        self._has_printed = False

    def lines(self, topic: str, messages: Sequence[Message]) -> list[bytes]:
        """Messages of any other topic are corrections."""
        events = [parse(Correction, m) for m in messages if m.topic() != topic]
        for correction in filter(None, events):
            self._corrections.add(correction)
        if events and self._has_printed:
            log.warning("%d new corrections bear on records that are already printed", len(events))
        records = [message for message in messages if message.topic() == topic]
        self._has_printed |= bool(records)
        return list(map(self._line, records, self._settle(records)))

    def _settle(self, records: Sequence[Message]) -> list[bytes | None]:
        payloads = [record.value() for record in records]
        if not (fields := self._corrections.fields) or not records:
            return payloads
        columns = self._codec.decode(payloads, fields).columns
        for row, record in enumerate(records):
            cleaned = {name: columns[name][row] for name in fields}
            changes = self._corrections.changes(cleaned, _originals(record), place(record))
            try:
                if changes:
                    payloads[row] = self._codec.patch(payloads[row] or b"", changes)
            except Unwritable as error:
                log.warning("partition %d, offset %d is not corrected: %r", *place(record), error)
        return payloads

    def _line(self, record: Message, payload: bytes | None) -> bytes:
        value = self._json(payload)
        if not self._metadata:
            return value
        partition, offset = place(record)
        return _encode(
            {
                "partition": partition,
                "offset": offset,
                "timestamp": record.timestamp()[1],
                "key": _text(record.key()),
                "headers": {name: _text(data) for name, data in _headers(record).items()},
                "value": msgspec.Raw(value),
            }
        )

    def _json(self, payload: bytes | None) -> bytes:
        if payload is None:
            return b"null"
        try:
            payload.decode()
            msgspec.json.decode(payload, type=msgspec.Raw)
        except (ValueError, RecursionError):
            fields = self._codec.flatten(payload)  # such as Avro
            return _encode({k: to_python(cell) for k, cell in fields.items()} or _text(payload))
        return payload.strip().replace(b"\r", b" ").replace(b"\n", b" ")


def _headers(record: Message) -> dict[str, bytes | None]:
    pairs = dict(record.headers() or ()).items()
    return {name: data.encode() if isinstance(data, str) else data for name, data in pairs}


def _originals(record: Message) -> dict[str, Cell]:
    if not (header := _headers(record).get("ofd-original")):
        return {}
    try:
        observed = msgspec.json.Decoder(dict, float_hook=Decimal).decode(header)
    except ValueError:
        log.warning("partition %d, offset %d has an unreadable ofd-original", *place(record))
        return {}
    return {name: from_python(value) for name, value in observed.items()}


def _text(data: bytes | None) -> str | None:
    return None if data is None else data.decode(errors="backslashreplace")
