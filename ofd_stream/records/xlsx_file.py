"""Excel workbooks. One sheet is the table; a workbook without repairs is copied byte for byte."""

import shutil
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from itertools import islice
from pathlib import Path

from ofd_stream.delimited.header import column_names, find_header, positions
from ofd_stream.errors import InputError
from ofd_stream.limits import MAX_BATCH_BYTES, MIB
from ofd_stream.records.batch import Batch, Changes, FileBatch, TableWriter, Unreadable, Unwritable
from ofd_stream.records.csv_layout import warn_of_title
from ofd_stream.records.options import FileOptions
from ofd_stream.records.output import open_output
from ofd_stream.records.source import Source
from ofd_stream.records.tables import LOAD_BATCH, load_batches, refuse_long_values, to_payload
from ofd_stream.records.xlsx_patch import Content, copy_workbook
from ofd_stream.records.xlsx_sheet import Sheet, SheetRow
from ofd_stream.table import Table
from ofd_stream.values import OPAQUE, Cell, Value, to_text

_SAMPLE_ROWS = 200


class XlsxBatch:
    def __init__(
        self, sheet: Sheet, rows: list[SheetRow], names: list[str], wanted: dict[str, int]
    ) -> None:
        self._sheet, self._rows, self._wanted = sheet, rows, wanted
        self._names = list(names)
        for field, position in wanted.items():
            self._names[position] = field
        self._date_styles = {i: style for row in rows for i, style in row.dates.items()}
        columns = {
            field: [row.cells[i] if i < len(row.cells) else None for row in rows]
            for field, i in wanted.items()
        }
        self.batch = Batch(len(rows), columns)
        refuse_long_values(self.batch, lambda row: to_payload(self.flatten(row)))

    def line(self, row: int) -> int:
        return self._rows[row].number

    def flatten(self, row: int) -> dict[str, Cell]:
        cells = dict.fromkeys(self._names) | dict(zip(self._names, self._rows[row].cells))  # noqa: B905
        return {name: cell for name, cell in cells.items() if cell != OPAQUE}

    def can_write(self, row: int, field: str, value: Value) -> bool:
        try:
            self.edit(row, field, value)
        except Unwritable:
            return False
        return True

    def edit(self, row: int, field: str, value: Value) -> tuple[int, Content]:
        """Return the column, counted from 1, and what to store there."""
        position, old = self._wanted[field], self.batch.columns[field][row]
        if old == OPAQUE or (not old and self._sheet.is_covered(self.line(row), position + 1)):
            raise Unwritable("the cell holds a formula, or is part of a merged one")
        own_style = self._rows[row].dates.get(position)
        style = self._date_styles.get(position) if own_style is None else own_style
        content = self._sheet.content(value, style)
        if value and own_style is not None and content.kind == "n" and content.style is None:
            content = content._replace(style=0)  # or the number would be shown as a date
        return position + 1, content


class _XlsxWriter:
    def __init__(self) -> None:
        self.edits: dict[int, dict[int, Content]] = {}

    def write(self, batch: FileBatch, changes: Changes) -> None:
        assert isinstance(batch, XlsxBatch)
        for row, cells in changes.items():
            self.edits[batch.line(row)] = dict(batch.edit(row, *cell) for cell in cells.items())


class XlsxFile:
    def __init__(self, source: Source, options: FileOptions, stack: ExitStack) -> None:
        self._source = source
        self.name = source.name
        self.progress = 0.0
        self._sheet = Sheet(source, options.sheet, stack)
        sample = list(islice(self._sheet.rows(options.header_line or 1), _SAMPLE_ROWS))
        if not sample:
            raise InputError(f"{self.name} has no rows in that sheet. Check --sheet.")
        width = max(len(row.cells) for row in sample)
        texts = [[_shown(c) for c in row.cells] + [""] * (width - len(row.cells)) for row in sample]
        top = find_header(texts) if options.header and not options.header_line else 0
        if top:
            warn_of_title(self.name, sample[top].number)
        header = [to_text(cell or "") for cell in sample[top].cells] if options.header else []
        self._names = column_names(header + [""] * (width - len(header)))
        self._first = sample[top].number + options.header

    def batches(self, fields: Sequence[str], size: int) -> Iterator[XlsxBatch]:
        return self._batches(positions(fields, self._names, self.name), size)

    def load(self, fields: Sequence[str] | None = None, limit: int | None = None) -> Table:
        wanted = positions(fields, self._names, self.name)
        return load_batches(self.name, self._batches(wanted, LOAD_BATCH), list(wanted), limit)

    def payloads(self) -> Iterator[tuple[int, bytes | Unreadable]]:
        for batch in self._batches({}, LOAD_BATCH):
            for row in range(batch.batch.rows):
                yield batch.line(row), to_payload(batch.flatten(row))

    @contextmanager
    def writer(self, path: Path) -> Iterator[TableWriter]:
        with open_output(path, self._source, ["xlsx"]) as stream:
            writer = _XlsxWriter()
            yield writer
            if writer.edits:
                sheet = self._sheet
                copy_workbook(sheet.archive, stream, sheet.member, writer.edits, self.name)
            else:
                self._source.stream.seek(0)
                shutil.copyfileobj(self._source.stream, stream, MIB)

    def _batches(self, wanted: dict[str, int], size: int) -> Iterator[XlsxBatch]:
        rows = self._sheet.rows(self._first)
        size = min(size, MAX_BATCH_BYTES // (8 * len(self._names)))
        while taken := list(islice(rows, size)):
            self.progress = taken[-1].number / max(self._sheet.stated_rows, taken[-1].number)
            yield XlsxBatch(self._sheet, taken, self._names, wanted)
        self.progress = 1.0


def _shown(cell: Cell) -> str:
    return "=" if cell == OPAQUE else to_text(cell or "")
