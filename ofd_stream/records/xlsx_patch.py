"""Copying a workbook with some cells of one sheet replaced.

Saving through a spreadsheet library would drop what it does not know: charts, pivot tables, the
results of formulas. So every part of the archive is copied, and in the sheet's XML only the bytes
of the repaired cells change.
"""

import re
import shutil
from collections.abc import Iterator, Mapping
from typing import IO, NamedTuple
from xml.parsers import expat
from xml.sax.saxutils import escape
from zipfile import ZIP_DEFLATED, ZipFile, ZipInfo

from openpyxl.utils import get_column_letter
from openpyxl.utils.cell import coordinate_to_tuple

from ofd_stream.errors import InputError
from ofd_stream.limits import MIB

_TAG = re.compile(rb"""<(?:[^>"']|"[^"]*"|'[^']*')*>""")


class Content(NamedTuple):
    """What a cell is to hold. `kind` is its `t` attribute; `style` None keeps the cell's own."""

    kind: str
    text: str
    style: int | None = None

    def xml(self, prefix: str, row: int, column: int, style: str | None) -> bytes:
        style = style if self.style is None else str(self.style)
        text = escape(self.text, {"\r": "&#13;"})
        if not text:
            body = ""
        elif self.kind == "inlineStr":  # never read as a formula, whatever it starts with
            body = f'<{prefix}is><{prefix}t xml:space="preserve">{text}</{prefix}t></{prefix}is>'
        else:
            body = f"<{prefix}v>{text}</{prefix}v>"
        place = f'r="{get_column_letter(column)}{row}"' + (f' s="{int(style)}"' if style else "")
        cell = f'<{prefix}c {place} t="{self.kind}">{body}</{prefix}c>'
        return cell.encode("ascii", "xmlcharrefreplace")


Edits = Mapping[int, Mapping[int, Content]]
"""Row -> column -> content, both counted from 1."""


class _SheetEditor:
    """Passes a sheet's XML through, holding only what the parser has not yet got past."""

    def __init__(self, edits: Edits, target: IO[bytes]) -> None:
        self._edits, self._target = edits, target
        self._parser = expat.ParserCreate()
        self._parser.StartElementHandler = self._start
        self._parser.EndElementHandler = self._end
        self._held, self._base = bytearray(), 0
        self._depth = self._row = self._column = 0
        self._pending: dict[int, Content] = {}
        self._prefix = ""
        self._dropping = False
        self.written = 0

    def feed(self, chunk: bytes) -> None:
        self._held += chunk
        self._parser.Parse(chunk, not chunk)
        if not chunk:
            self._target.write(self._held)

    def _advance(self, offset: int, copy: bool = True) -> None:
        if copy:
            self._target.write(self._held[: offset - self._base])
        del self._held[: offset - self._base]
        self._base = offset

    def _drop_tag(self) -> bool:
        """Leave out the tag at the front; tell whether it closes itself."""
        tag = _TAG.match(self._held)
        assert tag is not None
        size, is_empty = tag.end(), tag[0].endswith(b"/>")
        self._advance(self._base + size, copy=False)
        return is_empty

    def _put(self, column: int, style: str | None) -> None:
        self._target.write(self._pending.pop(column).xml(self._prefix, self._row, column, style))
        self.written += 1

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        tag = name.rpartition(":")[2]
        if self._depth == 3 and tag == "row":
            self._advance(self._parser.CurrentByteIndex)
            self._row, self._column = int(float(attributes.get("r", self._row + 1))), 0
            self._pending = dict(self._edits.get(self._row, ()))
            self._prefix = name.removesuffix(tag)
        elif self._depth == 4 and tag == "c" and self._pending:
            place = attributes.get("r")
            self._column = coordinate_to_tuple(place)[1] if place else self._column + 1
            self._advance(self._parser.CurrentByteIndex)
            for column in sorted(c for c in self._pending if c < self._column):
                self._put(column, None)
            if self._column in self._pending:
                self._put(self._column, attributes.get("s"))
                self._dropping = not self._drop_tag()

    def _end(self, _name: str) -> None:
        if self._depth == 4 and self._dropping:
            self._advance(self._parser.CurrentByteIndex, copy=False)
            self._drop_tag()
            self._dropping = False
        elif self._depth == 3 and self._pending:
            self._advance(self._parser.CurrentByteIndex)
            for column in sorted(self._pending):
                self._put(column, None)
        self._depth -= 1


def copy_workbook(source: ZipFile, target: IO[bytes], sheet: str, edits: Edits, name: str) -> None:
    """Write the workbook `name`, with the edits made in the archive's member `sheet`."""
    with ZipFile(target, "w") as copy:
        for member in source.infolist():
            info = ZipInfo(member.filename, member.date_time)
            info.compress_type, info.file_size = ZIP_DEFLATED, member.file_size
            with source.open(member) as old, copy.open(info, "w") as new:
                if member.filename == sheet:
                    _edit_sheet(old, new, edits, name)
                elif member.filename == "xl/workbook.xml":
                    new.write(_recalculating(old.read()))
                else:
                    shutil.copyfileobj(old, new, MIB)


def _chunks(stream: IO[bytes]) -> Iterator[bytes]:
    while chunk := stream.read(MIB // 4):
        yield chunk
    yield b""


def _edit_sheet(old: IO[bytes], new: IO[bytes], edits: Edits, name: str) -> None:
    editor = _SheetEditor(edits, new)
    refusal = f"{name} has a sheet of unusual form. Save it again from a spreadsheet program."
    for chunk in _chunks(old):
        if b"\x00" in chunk or b"<!DOCTYPE" in chunk:  # UTF-16 or entities: offsets would mislead
            raise InputError(refusal)
        editor.feed(chunk)
    if editor.written != sum(map(len, edits.values())):
        raise InputError(refusal)


def _recalculating(workbook: bytes) -> bytes:
    """Have formulas computed again on opening, as they may depend on a repaired cell."""
    if b"fullCalcOnLoad" in workbook:
        return re.sub(rb'fullCalcOnLoad="(0|false)"', b'fullCalcOnLoad="1"', workbook)
    return re.sub(rb"(<(?:\w+:)?calcPr)\b", rb'\1 fullCalcOnLoad="1"', workbook, count=1)
