"""A window of source records, held by column so that C loops do the per-record work."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from itertools import chain, compress
from operator import itemgetter
from typing import Any, NamedTuple

from confluent_kafka import Message

from ofd_stream.events import Origin
from ofd_stream.records.batch import Codec, Unreadable
from ofd_stream.values import Cell, Value

_COLUMNS = ("values", "keys", "partitions", "offsets", "timestamps", "headers")

UNREADABLE_HEADERS = ()
"""Stands for the headers of a record that has one whose name is not UTF-8."""


class Gap(NamedTuple):
    """Source offsets, `end` not included, that were deleted before they were read."""

    partition: int
    start: int
    end: int


@dataclass(slots=True)
class Window:
    values: list[bytes | None] = field(default_factory=list)
    keys: list[bytes | None] = field(default_factory=list)
    partitions: list[Any] = field(default_factory=list)
    offsets: list[Any] = field(default_factory=list)
    timestamps: list[int] = field(default_factory=list)
    headers: list[Any] = field(default_factory=list)
    ends: dict[int, int] = field(default_factory=dict)
    """Partition -> the offset to commit. It can move with no record, past transaction markers."""
    gaps: list[Gap] = field(default_factory=list)
    size: int = 0
    opened: float = field(default_factory=time.monotonic)
    tallied: bool = False
    """Whether an earlier owner has had these records counted."""

    def __len__(self) -> int:
        return len(self.values)

    def extend(self, messages: Sequence[Message]) -> None:
        values, keys = list(map(Message.value, messages)), list(map(Message.key, messages))
        partitions: list[Any] = list(map(Message.partition, messages))
        offsets: list[Any] = list(map(Message.offset, messages))
        headers = _headers(messages)
        self.values += values
        self.keys += keys
        self.partitions += partitions
        self.offsets += offsets
        self.headers += headers
        self.timestamps += map(itemgetter(1), map(Message.timestamp, messages))
        header_values = map(itemgetter(1), chain.from_iterable(filter(None, headers)))
        self.size += sum(map(len, filter(None, chain(values, keys, header_values))))
        for partition, last in dict(zip(partitions, offsets, strict=True)).items():
            self.ends[partition] = last + 1

    def split(self, marks: Mapping[int, int]) -> tuple["Window", "Window"]:
        """Return the records below their partition's mark, and the rest."""
        places = zip(self.partitions, self.offsets, strict=True)
        below = [offset < marks[partition] for partition, offset in places]
        above = [not flag for flag in below]
        old = Window(opened=self.opened, tallied=True)
        new = Window(opened=self.opened)
        for partition, start, end in self.gaps:  # each part reports the offsets that it commits
            cut = min(max(start, marks[partition]), end)
            old.gaps += [Gap(partition, start, cut)] if start < cut else []
            new.gaps += [Gap(partition, cut, end)] if cut < end else []
        for name in _COLUMNS:
            setattr(old, name, list(compress(getattr(self, name), below)))
            setattr(new, name, list(compress(getattr(self, name), above)))
        old.ends = {p: min(end, marks[p]) for p, end in self.ends.items()}
        new.ends = {p: end for p, end in self.ends.items() if end > marks[p]}
        return old, new


def _headers(messages: Sequence[Message]) -> list[Any]:
    """Ask each message once: one that has failed gives a half-built list the second time."""
    found: list[Any] = []
    rest = map(Message.headers, messages)
    while len(found) < len(messages):
        try:
            found.extend(rest)
        except (SystemError, UnicodeDecodeError):  # the client wraps the second in the first
            found.append(UNREADABLE_HEADERS)
    return found


@dataclass(slots=True)
class WindowRecords:
    """The engine's view of a window."""

    topic: str
    window: Window
    codec: Codec
    unreadable: dict[int, Unreadable]

    def origin(self, row: int) -> Origin:
        partition, offset = self.window.partitions[row], self.window.offsets[row]
        return Origin(topic=self.topic, partition=partition, offset=offset, line=None)

    def flatten(self, row: int) -> Mapping[str, Cell]:
        return self.codec.flatten(self.window.values[row])

    def can_write(self, row: int, field: str, value: Value) -> bool:
        return self.codec.can_write(self.window.values[row] or b"", field, value)
