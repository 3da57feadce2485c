"""Dead letters on Kafka: the record as it was, with its coordinates and the reason in headers.

So any Kafka tool can send one to the source again. A record too large for that, as one that was
compressed in the source can be, travels as JSON cut into parts.
"""

import msgspec

from ofd_stream.broker.station import Station
from ofd_stream.broker.transactions import Headers, Transactions
from ofd_stream.broker.window import Gap, Run

_OUR_HEADERS = 8192
_LONGEST_REASON = 1000
_PER_HEADER = 10


def send_dead_letter(
    station: Station, transactions: Transactions, run: Run, row: int, code: str, reason: str
) -> None:
    partition, key, value = run.partitions[row], run.keys[row], run.values[row]
    theirs: Headers = run.headers[row] or []
    ours = _headers(station, partition, run.offsets[row], code, reason)
    ours.append(("ofd-source-timestamp", str(run.timestamps[row])))
    topic = station.config.topic("dead-letters")
    target = partition % station.layout.partitions["dead-letters"]
    room = min(station.layout.room["dead-letters"], transactions.largest) - _OUR_HEADERS
    size = sum(len(name.encode()) + len(data or b"") + _PER_HEADER for name, data in theirs)
    if size + len(key or b"") + len(value or b"") <= room:
        transactions.send(topic, value, key, target, 0, theirs + ours)
        return
    whole = msgspec.json.encode({"key": key, "value": value, "headers": theirs})  # as base64
    starts = range(0, len(whole), room)
    for number, start in enumerate(starts, 1):
        headers: Headers = [*ours, ("ofd-part", f"{number}/{len(starts)}")]
        transactions.send(topic, whole[start : start + room], None, target, 0, headers)


def send_gap(station: Station, transactions: Transactions, gap: Gap) -> None:
    """Leave a lasting notice of records that are gone."""
    headers = _headers(station, gap.partition, gap.start, "lost", describe_gap(station, gap))
    headers.append(("ofd-source-end-offset", str(gap.end)))
    target = gap.partition % station.layout.partitions["dead-letters"]
    transactions.send(station.config.topic("dead-letters"), None, None, target, 0, headers)


def describe_gap(station: Station, gap: Gap) -> str:
    return (
        f"offsets {gap.start} to {gap.end - 1} of partition {gap.partition} of "
        f"{station.config.source} were deleted before they were cleaned. "
        "Raise the topic's retention, or add workers."
    )


def _headers(station: Station, partition: int, offset: int, code: str, reason: str) -> Headers:
    return [
        ("ofd-format", "1"),
        ("ofd-code", code),
        ("ofd-reason", reason[:_LONGEST_REASON].encode(errors="backslashreplace")),
        ("ofd-source-topic", station.config.source),
        ("ofd-source-partition", str(partition)),
        ("ofd-source-offset", str(offset)),
    ]
