"""The plain CSV reader: every record with its line and its bytes, however broken the file is."""

import csv
from collections.abc import Iterator, Sequence
from itertools import chain, repeat
from typing import Any, TypeAlias

from ofd_stream.delimited.header import is_blank
from ofd_stream.errors import InputError
from ofd_stream.limits import MAX_RECORD_BYTES, MIB
from ofd_stream.records.batch import Unreadable
from ofd_stream.records.csv_layout import Layout
from ofd_stream.records.lines import Run, TextSource
from ofd_stream.values import OPAQUE

CsvItem: TypeAlias = Any
"""A record's items are why it is unreadable, or None, and then its wanted cells."""


class RowReader:
    """One pass over the records of a file."""

    def __init__(self, text: TextSource, layout: Layout, wanted: Sequence[int]) -> None:
        self._text, self._layout, self._wanted = text, layout, wanted
        self._blocks = text.blocks(len(layout.preamble), layout.first_line)
        self._width = len(layout.names)
        self._line = layout.first_line
        self._reread = 0

    def runs(self) -> Iterator[Run[CsvItem]]:
        for block in self._blocks:
            if all(map(bytes.isspace, block)):
                self._line += len(block)
                yield Run([], [], [], {0: bytearray().join(block)})
            elif run := self._regular(block):
                self._line += len(block)
                yield run
            else:
                yield from self._careful(block)

    def _regular(self, block: list[bytes]) -> Run[CsvItem] | None:
        """Read a block in which every line is one good record, with no Python code per row."""
        try:
            cells = self._split(block) or self._parse(block)
        except (csv.Error, UnicodeDecodeError):
            return None
        if not cells:
            return None
        width = self._width
        if not all(map(str.strip, cells[::width])) and any(
            is_blank(cells[start : start + width]) for start in range(0, len(cells), width)
        ):
            return None
        lines = list(range(self._line, self._line + len(block)))
        return Run(lines, block, self._keep(cells, len(block)), {})

    def _split(self, block: list[bytes]) -> list[str] | None:
        """Return the cells of lines without quotes, which need no list for each row."""
        dialect, data = self._layout.dialect, b"".join(block)
        if b'"' in data or dialect.padded or dialect.quoting == "backslash":
            return None
        if self._text.codec != "utf-8":  # elsewhere, half a character can look like a delimiter
            return None
        if set(map(bytes.count, block, repeat(dialect.delimiter.encode()))) != {self._width - 1}:
            return None
        if b"\r" in data:
            data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
        text = data.removesuffix(b"\n").decode().replace("\n", dialect.delimiter)
        return text.split(dialect.delimiter)

    def _parse(self, block: list[bytes]) -> list[str] | None:
        rows = list(self._layout.dialect.reader(map(bytes.decode, block, repeat(self._text.codec))))
        if len(rows) != len(block) or set(map(len, rows)) != {self._width}:
            return None
        return list(chain.from_iterable(rows))

    def _keep(self, cells: list[str], rows: int) -> list[CsvItem]:
        """Return the items of good records, given all their cells."""
        each = 1 + len(self._wanted)
        items: list[CsvItem] = [None] * (rows * each)
        for offset, position in enumerate(self._wanted, 1):
            items[offset::each] = cells[position :: self._width]
        return items

    def _careful(self, lines: list[bytes]) -> Iterator[Run[CsvItem]]:
        """Read record by record, drawing on later blocks for a cell that goes on past this one."""
        start = 0
        while start < len(lines):
            run: Run[CsvItem] = Run([], [], [], {})
            stop = len(lines)
            while start < stop:
                end, row = self._record(lines, start)
                raw = b"".join(lines[start:end])
                if row is None:
                    run.add_gap(len(run.raws), raw)
                else:
                    run.lines.append(self._line)
                    run.raws.append(raw)
                    if isinstance(row, Unreadable):
                        run.items.extend([row, *[OPAQUE] * len(self._wanted)])
                    else:
                        run.items.extend([None, *map(row.__getitem__, self._wanted)])
                self._line += end - start
                start = end
            yield run
            lines, start = lines[start:], 0

    def _record(self, lines: list[bytes], start: int) -> tuple[int, list[str] | Unreadable | None]:
        """Return where the record at `start` ends, and its cells; None for an empty row."""
        codec, size, is_damaged = self._text.codec, 0, False

        def feed() -> Iterator[str]:
            nonlocal size, is_damaged
            index = start
            while size <= MAX_RECORD_BYTES:
                if index == len(lines):
                    lines.extend(next(self._blocks, ()))
                    if index == len(lines):
                        return
                size += len(lines[index])
                try:
                    yield lines[index].decode(codec)
                except UnicodeDecodeError:
                    is_damaged = True
                    yield lines[index].decode(codec, "replace")
                index += 1

        if lines[start].isspace() or lines[start] == b"\x1a":  # the latter ends a DOS file
            return start + 1, None
        reader = self._layout.dialect.reader(feed())
        try:
            cells = next(reader)
        except csv.Error:
            # Only this line is given up, or one stray quote would swallow the rows after it.
            self._charge(size - len(lines[start]))
            reason = "a quote is not closed, or text follows a closing quote"
            return start + 1, Unreadable("quoting", reason, lines[start])
        end = start + reader.line_num
        if is_damaged:
            code, reason = "encoding", f"not valid {codec}; --encoding names another encoding"
        elif is_blank(cells):
            return end, None
        elif len(cells) != self._width:
            found = "1 cell" if len(cells) == 1 else f"{len(cells):,} cells"
            code, reason = "ragged", f"the row has {found}, not {self._width}"
        else:
            return end, cells
        return end, Unreadable(code, reason, b"".join(lines[start:end]))

    def _charge(self, size: int) -> None:
        """Bound the reading ahead for closing quotes, which could take quadratic time."""
        self._reread += size
        if self._reread > 4 * self._text.source.size + MIB:
            raise InputError(
                f"{self._text.name}, line {self._line}: too many quotes are never closed. "
                "Check --delimiter, or export the file again."
            )
