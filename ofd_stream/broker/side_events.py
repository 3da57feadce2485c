"""Sending events to the side topics, shortened if they would not fit."""

import logging
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import msgspec

from ofd_stream.broker.station import Station
from ofd_stream.broker.transactions import Headers, Transactions
from ofd_stream.events import encode

log = logging.getLogger(__name__)

_KEY_AND_HEADER = 2048
_LONGEST_KEY = 1024
# (list items, characters): lists go first, as they only illustrate.
_CUTS = ((16, None), (1, None), (1, 10_000), (1, 1000), (1, 32))
_encoder = msgspec.json.Encoder(decimal_format="number")
_decoder = msgspec.json.Decoder(float_hook=Decimal)


def send_events(
    station: Station,
    transactions: Transactions,
    kind: str,
    events: Iterable[tuple[int, str, msgspec.Struct]],
) -> None:
    """Send each (number that picks the partition, key, event) in the open transaction."""
    topic, partitions = station.config.topic(kind), station.layout.partitions[kind]
    room = min(station.layout.room[kind], transactions.largest) - _KEY_AND_HEADER
    for number, key, event in events:
        data, headers = encode(event), None
        if len(data) > room:
            log.warning("shortened an event of %d bytes to fit %s", len(data), topic)
            station.metrics.oversized.labels(kind).inc()
            data, headers = shorten(data, room), Headers([("ofd-shortened", "true")])
        transactions.send(topic, data, key.encode()[:_LONGEST_KEY], number % partitions, 0, headers)


def shorten(data: bytes, room: int) -> bytes:
    """Return the event with its lists, and if need be its texts, cut until it fits."""
    event = _decoder.decode(data)
    for items, characters in _CUTS:
        data = _encoder.encode(_cut(event, items, characters))
        if len(data) <= room:
            break
    return data


def _cut(node: Any, items: int, characters: int | None) -> Any:
    if isinstance(node, dict):
        entries = list(node.items())[: None if characters is None else 64]
        return {key[:characters]: _cut(item, items, characters) for key, item in entries}
    if isinstance(node, list):
        return [_cut(item, items, characters) for item in node[:items]]
    if isinstance(node, int | Decimal) and characters and len(str(node)) > characters:
        node = str(node)
    return node[:characters] if isinstance(node, str) else node
