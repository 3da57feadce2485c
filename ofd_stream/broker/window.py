"""A window of source records, held by column so that C loops do the per-record work."""

import marshal
import time
from array import array
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import compress
from operator import itemgetter
from typing import Any, NamedTuple

from confluent_kafka import Message

from ofd_stream.engine.drafts import Origin
from ofd_stream.records.batch import Codec, Unreadable, Unwritable
from ofd_stream.values import Cell, Value

UNREADABLE_HEADERS = ()
"""Stands for the headers of a record that has one whose name is not UTF-8."""
_WITHOUT_REFERENCES = 2
"""The last version of marshal's format that does not look for shared objects."""


class Gap(NamedTuple):
    """Source offsets, `end` not included, that were deleted before they were read."""

    partition: int
    start: int
    end: int


class Run(NamedTuple):
    """Records that were read together, by column."""

    values: list[bytes | None]
    partitions: list[Any]
    offsets: Sequence[Any]
    keys: list[bytes | None]
    timestamps: list[int]
    headers: list[Any]


@dataclass(slots=True)
class Window:
    values: list[bytes | None] = field(default_factory=list)
    partitions: list[int] = field(default_factory=list)
    offsets: "array[int]" = field(default_factory=lambda: array("q"))
    _packed: list[bytes] = field(default_factory=list)
    """Each run's keys, timestamps and headers, which nothing reads until the window is written.

    As objects they would be six a record, which double the window and leave the CPU's cache.
    """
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
        if not messages:
            return
        run = Run(
            list(map(Message.value, messages)),
            list(map(Message.partition, messages)),
            list(map(Message.offset, messages)),
            list(map(Message.key, messages)),
            list(map(itemgetter(1), map(Message.timestamp, messages))),
            _headers(messages),
        )
        self._add(run)
        for partition, last in dict(zip(run.partitions, run.offsets, strict=True)).items():
            self.ends[partition] = last + 1

    def _add(self, run: Run) -> None:
        self.values += run.values
        self.partitions += run.partitions
        self.offsets.extend(run.offsets)
        packed = marshal.dumps((run.keys, run.timestamps, run.headers), _WITHOUT_REFERENCES)
        self._packed.append(packed)
        self.size += len(packed) + sum(map(len, filter(None, run.values)))

    def runs(self) -> Iterator[tuple[int, Run]]:
        """Yield the first row of each run, and the run in lists that the caller may change."""
        first = 0
        for packed in self._packed:
            keys, timestamps, headers = marshal.loads(packed)
            rows = slice(first, first + len(keys))
            plain = self.values[rows], self.partitions[rows], self.offsets[rows]
            yield first, Run(*plain, keys, timestamps, headers)
            first = rows.stop

    def split(self, marks: Mapping[int, int]) -> tuple["Window", "Window"]:
        """Return the records below their partition's mark, and the rest."""
        old = Window(opened=self.opened, tallied=True)
        new = Window(opened=self.opened)
        for partition, start, end in self.gaps:  # each part reports the offsets that it commits
            cut = min(max(start, marks[partition]), end)
            old.gaps += [Gap(partition, start, cut)] if start < cut else []
            new.gaps += [Gap(partition, cut, end)] if cut < end else []
        for _, run in self.runs():
            places = zip(run.partitions, run.offsets, strict=True)
            below = [offset < marks[partition] for partition, offset in places]
            old._add(_chosen(run, below))
            new._add(_chosen(run, [not flag for flag in below]))
        old.ends = {p: min(end, marks[p]) for p, end in self.ends.items()}
        new.ends = {p: end for p, end in self.ends.items() if end > marks[p]}
        return old, new


def _chosen(run: Run, flags: Sequence[bool]) -> Run:
    columns: Iterable[Iterable[Any]] = run
    return Run._make(list(compress(column, flags)) for column in columns)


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
    _tried: dict[int, tuple[dict[str, Value], bytes]] = field(default_factory=dict)
    """Row -> the last change that could be written, and the result."""

    def origin(self, row: int) -> Origin:
        return Origin(self.topic, self.window.partitions[row], self.window.offsets[row])

    def flatten(self, row: int) -> Mapping[str, Cell]:
        return self.codec.flatten(self.window.values[row])

    def can_write(self, row: int, field: str, value: Value) -> bool:
        change = {field: value}
        try:
            self._tried[row] = change, self.patch(row, change)
        except Unwritable:
            return False
        return True

    def patch(self, row: int, changes: Mapping[str, Value]) -> bytes:
        """Return the record's new value. Raises Unwritable."""
        if (tried := self._tried.get(row)) and tried[0] == changes:
            return tried[1]
        return self.codec.patch(self.window.values[row] or b"", changes)
