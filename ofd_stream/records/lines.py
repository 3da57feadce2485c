"""A text file as lines of bytes, which is what lets untouched records be written back as they came.

UTF-16 and UTF-32 are turned into UTF-8 on the way in and back on the way out, without loss. In
every other supported encoding, a byte that looks like a line end is one.
"""

import codecs
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Generic, NamedTuple, TypeVar

from ofd_stream.disk import spool
from ofd_stream.errors import InputError
from ofd_stream.limits import MAX_BATCH_BYTES, MAX_EMPTY_BYTES, MAX_RECORD_BYTES, MIB
from ofd_stream.records.options import Format
from ofd_stream.records.output import open_output
from ofd_stream.records.source import Source
from ofd_stream.text import detect_encoding, is_utf8

_T = TypeVar("_T")
_BLOCK = MIB // 8
ENCODING_REMEDY = "Name its encoding with --encoding."


class TextSource:
    """`source` holds the text from offset `start` on, in the encoding `codec`."""

    def __init__(self, source: Source, declared: str | None, stack: ExitStack) -> None:
        self.name = source.name
        self._encoding = detect_encoding(source.stream, source.name, ENCODING_REMEDY, declared)
        self.source, self.start, self.codec = source, len(self._encoding.mark), self._encoding.name
        if self._encoding.is_wide:
            self.source, self.start, self.codec = self._narrow(stack), 0, "utf-8"
        self.progress = 0.0

    @property
    def is_valid_utf8(self) -> bool:
        return self._encoding.is_proven or is_utf8(self.source.stream)

    def _narrow(self, stack: ExitStack) -> Source:
        narrow = spool(stack)
        decoder = codecs.getincrementaldecoder(self.codec)("surrogatepass")
        self.source.stream.seek(self.start)
        try:
            while chunk := self.source.stream.read(MIB):
                narrow.write(decoder.decode(chunk).encode("utf-8", "surrogatepass"))
            narrow.write(decoder.decode(b"", final=True).encode("utf-8", "surrogatepass"))
        except UnicodeDecodeError as error:
            raise InputError(
                f"{self.name} is not valid {self.codec}: {error.reason}. It may be cut short."
            ) from None
        narrow.flush()
        return Source(self.name, narrow, self.source.gzipped)

    def blocks(self, skip: int = 0, line: int = 1) -> Iterator[list[bytes]]:
        """Yield runs of lines with their ends, from `skip` bytes into the text, which is `line`."""
        offset, size, rest = self.start + skip, self.source.size, b""
        blank = 0
        while chunk := self.source.read(offset, max(_BLOCK, len(rest))):
            offset += len(chunk)
            blank = blank + len(chunk) if chunk.isspace() else 0
            if blank > MAX_EMPTY_BYTES:
                raise InputError(
                    f"{self.name}, line {line}: over {MAX_EMPTY_BYTES // MIB} MiB of empty lines "
                    "come before this one. Remove them."
                )
            lines = (rest + chunk).splitlines(keepends=True)
            if len(lines[0]) > MAX_RECORD_BYTES:
                raise InputError(
                    f"{self.name}, line {line}: longer than the limit of "
                    f"{MAX_RECORD_BYTES // MIB} MiB. Each record needs a line of its own."
                )
            rest = lines.pop() if offset < size else b""
            self.progress = min(1.0, offset / max(size, 1))
            line += len(lines)
            if lines:
                yield lines
        self.progress = 1.0
        if rest:
            yield [rest]

    @contextmanager
    def output(
        self, path: Path, formats: Collection[Format]
    ) -> Iterator[Callable[[bytes], object]]:
        """Yield a function that appends whole lines to a file encoded like this one."""
        with open_output(path, self.source, formats) as stream:
            stream.write(self._encoding.mark)

            def widen(data: bytes) -> int:
                text = data.decode("utf-8", "surrogatepass")
                return stream.write(text.encode(self._encoding.name, "surrogatepass"))

            yield widen if self._encoding.is_wide else stream.write


class Run(NamedTuple, Generic[_T]):
    """Consecutive records: where each starts, its bytes, and what was read from them."""

    lines: list[int]
    raws: list[bytes]
    items: list[_T]
    """The same number for each record, in one flat list."""
    gaps: dict[int, bytearray]
    """Row -> the empty lines before it. Those after the last record have the next number."""

    def cut(self, start: int, stop: int) -> "Run[_T]":
        last = stop if stop >= len(self.raws) else stop - 1
        gaps = {row - start: gap for row, gap in self.gaps.items() if start <= row <= last}
        each = len(self.items) // len(self.raws)
        items = self.items[start * each : stop * each]
        return Run(self.lines[start:stop], self.raws[start:stop], items, gaps)

    def add_gap(self, row: int, gap: bytes | bytearray) -> None:
        self.gaps.setdefault(row, bytearray()).extend(gap)

    def extend(self, other: "Run[_T]") -> None:
        for row, gap in other.gaps.items():
            self.add_gap(len(self.raws) + row, gap)
        self.lines.extend(other.lines)
        self.raws.extend(other.raws)
        self.items.extend(other.items)

    def join(self, patched: dict[int, bytes]) -> bytes:
        """Return the run's bytes, with some records replaced."""
        parts = [*self.raws, b""]
        for row, raw in patched.items():
            parts[row] = raw
        for row, gap in self.gaps.items():
            parts[row] = bytes(gap) + parts[row]
        return b"".join(parts)


def regroup(runs: Iterable[Run[_T]], size: int) -> Iterator[Run[_T]]:
    """Yield runs of `size` records, or fewer if they are large or the last."""
    held: Run[_T] = Run([], [], [], {})
    weight = 0
    for run in runs:
        if weight > MAX_BATCH_BYTES and held.raws and run.raws:
            yield held
            held, weight = Run([], [], [], {}), 0
        held.extend(run)
        weight += sum(map(len, run.raws)) + sum(map(len, run.gaps.values()))
        if len(held.raws) > size:  # one stays back, to carry any empty lines that end the file
            whole = (len(held.raws) - 1) // size * size
            yield from (held.cut(start, start + size) for start in range(0, whole, size))
            held = held.cut(whole, len(held.raws))
            weight = sum(map(len, held.raws))
    if held.raws:
        yield held
