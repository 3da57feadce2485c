"""One sheet of a workbook, read row by row through openpyxl, and its cells' types."""

import datetime
import logging
import re
import warnings
import zlib
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple
from zipfile import BadZipFile, ZipFile

import openpyxl
from openpyxl.utils.cell import range_boundaries
from openpyxl.utils.datetime import to_excel

from ofd_stream.delimited.header import check_width
from ofd_stream.errors import InputError
from ofd_stream.limits import MAX_EXPANSION, MIB
from ofd_stream.names import match_name
from ofd_stream.records.batch import Unwritable
from ofd_stream.records.source import Source
from ofd_stream.records.xlsx_patch import Content
from ofd_stream.values import OPAQUE, Cell, Value, from_python, to_python, to_text

log = logging.getLogger(__name__)

_LAST_ROW = 1 << 20
_FREE_PART_BYTES = 4 * MIB  # XML parsed into a tree takes up to 50 times its size
_NOT_IN_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_MERGED = re.compile(rb"""mergeCell\s+ref=["']([A-Z]+\d+:[A-Z]+\d+)["']""")
# openpyxl has no error class of its own for a faulty part, and lets these through.
_DAMAGE = (BadZipFile, zlib.error, EOFError, SyntaxError, OSError, ArithmeticError, RuntimeError)
_MISFITS = (LookupError, ValueError, TypeError, AttributeError)


class SheetRow(NamedTuple):
    number: int
    cells: list[Cell]
    dates: dict[int, int]
    """Position -> style, of the cells that hold a date or a time."""


class Sheet:
    def __init__(self, source: Source, choice: str | None, stack: ExitStack) -> None:
        self._name = source.name
        with self.explained():
            self.archive = stack.enter_context(ZipFile(source.stream))
            self._refuse_bomb()
            self._book = openpyxl.load_workbook(source.stream, read_only=True, keep_links=False)
            self._sheet: Any = self._choose(choice)
            self.member: str = self._sheet._worksheet_path
            self.stated_rows: int = self._sheet.max_row or 0
            self._sheet.reset_dimensions()  # many programs state them wrongly

    @contextmanager
    def explained(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # of features that openpyxl would not save
                yield
        except (*_DAMAGE, *_MISFITS) as error:
            raise InputError(
                f"{self._name} is not an .xlsx workbook, or is damaged: {str(error)[:200]}. "
                "If it is a zip archive of tables, unpack it."
            ) from error

    def _refuse_bomb(self) -> None:
        parts = self.archive.infolist()
        excess = sum(p.file_size for p in parts if p.file_size > p.compress_size * MAX_EXPANSION)
        if excess > _FREE_PART_BYTES:
            raise InputError(
                f"{self._name} unpacks to more than {MAX_EXPANSION} times its size, as a "
                "decompression bomb does. If you trust it, export the sheet as CSV."
            )

    def _choose(self, choice: str | None) -> Any:
        sheets = {sheet.title: sheet for sheet in self._book.worksheets}
        if choice is not None:
            if choice not in sheets and choice.isdecimal() and 0 < int(choice) <= len(sheets):
                return self._book.worksheets[int(choice) - 1]
            with suppress(InputError):
                return sheets[match_name(choice, sheets, self._name)]
            titles = ", ".join(map(repr, sheets))
            raise InputError(f"{self._name} has no sheet {choice!r}. Its sheets are {titles}.")
        visible = (sheet for sheet in sheets.values() if sheet.sheet_state == "visible")
        tables = [sheet for sheet in visible if _has_table(sheet)]
        if len(tables) > 1:
            log.warning(
                "%s: reading the sheet %r and not %s. Choose another with --sheet.",
                *(self._name, tables[0].title, ", ".join(repr(t.title) for t in tables[1:])),
            )
        return (tables or self._book.worksheets)[0]

    def rows(self, first: int = 1) -> Iterator[SheetRow]:
        """Yield the rows that are not empty. Formulas and error values are OPAQUE."""
        numbered = enumerate(self._sheet.iter_rows(min_row=first), first)
        while True:
            with self.explained():
                taken = list(islice(numbered, 256))
                if not taken:
                    return
                if taken[-1][0] > _LAST_ROW:
                    raise ValueError(f"a sheet has at most {_LAST_ROW:,} rows")
                rows = [self._row(number, cells) for number, cells in taken if cells]
            yield from (row for row in rows if any(cell and cell.strip() for cell in row.cells))

    def _row(self, number: int, cells: Sequence[Any]) -> SheetRow:
        check_width(len(cells), self._name)
        row = SheetRow(number, [], {})
        for position, cell in enumerate(cells):
            item = cell.value
            if cell.data_type in ("f", "e"):
                row.cells.append(OPAQUE)
            elif isinstance(item, datetime.date | datetime.time):
                row.cells.append(item.isoformat().removesuffix("T00:00:00"))
                row.dates[position] = cell._style_id
            else:
                row.cells.append(from_python(item))
        while row.cells and row.cells[-1] is None:
            row.cells.pop()
        return row

    @cached_property
    def _merged(self) -> list[Any]:
        ranges, rest = set(), b""
        with self.explained(), self.archive.open(self.member) as xml:
            while chunk := xml.read(MIB):
                ranges.update(_MERGED.findall(rest + chunk))
                rest = chunk[-100:]
            return [range_boundaries(text.decode()) for text in ranges]

    def is_covered(self, row: int, column: int) -> bool:
        """Tell whether the cell lies hidden under a merged one."""
        return any(
            top <= row <= bottom and left <= column <= right and (row, column) != (top, left)
            for left, top, right, bottom in self._merged
        )

    def content(self, value: Value, date_style: int | None) -> Content:
        """Return how to store the value in a column that has dates in that style, or none."""
        item, text = to_python(value), to_text(value)
        if isinstance(item, bool):
            return Content("b", str(int(item)))
        if not value or not isinstance(item, str):
            return Content("n", text)
        for kind in () if date_style is None else (datetime.datetime, datetime.time):
            with suppress(ValueError, TypeError):
                moment = kind.fromisoformat(text)
                if not moment.tzinfo and moment.isoformat().removesuffix("T00:00:00") == text:
                    serial = to_excel(moment, self._book.epoch)  # type: ignore[no-untyped-call]
                    return Content("n", repr(serial), date_style)
        if _NOT_IN_XML.search(text):
            raise Unwritable("a workbook cannot hold control characters")
        return Content("inlineStr", text)


def _has_table(sheet: Any) -> bool:
    """Tell a table, which has two rows of two cells near the top, from a sheet of notes."""
    rows = sheet.iter_rows(values_only=True, max_row=1000, max_col=100)
    wide = (row for row in rows if len(row) - row.count(None) > 1)
    return len(list(islice(wide, 2))) == 2
