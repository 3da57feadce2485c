"""CSV and TSV files. Every cell is text, exactly as typed."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path

from ofd_stream.delimited.header import positions
from ofd_stream.limits import MAX_VALUE_LENGTH, MIB
from ofd_stream.records.batch import Batch, Changes, FileBatch, TableWriter, Unreadable, Unwritable
from ofd_stream.records.csv_layout import Layout, detect_layout
from ofd_stream.records.csv_rows import CsvItem, RowReader
from ofd_stream.records.lines import Run, TextSource, regroup
from ofd_stream.records.options import FileOptions, Format
from ofd_stream.records.tables import LOAD_BATCH, load_batches, refuse_long_values, to_payload
from ofd_stream.table import Table
from ofd_stream.values import Cell, Value, from_python, to_text

_ARROW_BYTES = MIB  # below this, the plain reader is done before pyarrow is imported


class CsvBatch:
    def __init__(
        self, run: Run[CsvItem], wanted: dict[str, int], layout: Layout, codec: str
    ) -> None:
        self._run, self._wanted, self._layout, self._codec = run, wanted, layout, codec
        each = 1 + len(wanted)
        verdicts = run.items[::each]
        unreadable = {i: why for i, why in enumerate(verdicts) if why} if any(verdicts) else {}
        columns = {field: run.items[offset::each] for offset, field in enumerate(wanted, 1)}
        self.batch = Batch(len(run.raws), columns, unreadable)
        run.items.clear()
        if b"\x00" in b"".join(run.raws):
            for column in columns.values():
                column[:] = [c if i in unreadable else from_python(c) for i, c in enumerate(column)]
        if max(map(len, run.raws)) > MAX_VALUE_LENGTH:
            refuse_long_values(self.batch, run.raws.__getitem__)

    def line(self, row: int) -> int:
        return self._run.lines[row]

    def flatten(self, row: int) -> dict[str, Cell]:
        if row in self.batch.unreadable:
            return {}
        lines = (line.decode(self._codec) for line in self._run.raws[row].splitlines(keepends=True))
        cells = next(self._layout.dialect.reader(lines))
        names = list(self._layout.names)
        for field, position in self._wanted.items():
            names[position] = field
        return dict(zip(names, map(from_python, cells), strict=True))

    def can_write(self, row: int, field: str, value: Value) -> bool:
        try:
            self._cell(value, quoted=False)
        except Unwritable:
            return False
        return row not in self.batch.unreadable

    def _cell(self, value: Value, quoted: bool) -> bytes:
        cell = self._layout.dialect.write(to_text(value), quoted)
        if cell is None:
            raise Unwritable("the file has no quoting, and the value would need it")
        try:
            return cell.encode(self._codec)
        except UnicodeEncodeError:
            raise Unwritable(f"{self._codec} cannot encode {to_text(value)!r}") from None

    def _patch(self, row: int, changes: Mapping[str, Value]) -> bytes:
        raw, codec = self._run.raws[row], self._codec
        for field, value in changes.items():
            text = raw.decode(codec)
            start, end = self._layout.dialect.span(text, self._wanted[field])
            cell = self._cell(value, quoted=text.startswith('"', start))
            # The other cells keep their bytes: some code pages spell a character in two ways.
            raw = (
                raw[: len(text[:start].encode(codec))] + cell + raw[len(text[:end].encode(codec)) :]
            )
        return raw

    def render(self, changes: Changes) -> bytes:
        return self._run.join({row: self._patch(row, cells) for row, cells in changes.items()})


class _CsvWriter:
    def __init__(self, append: Callable[[bytes], object]) -> None:
        self._append = append
        self.is_empty = True

    def write(self, batch: FileBatch, changes: Changes) -> None:
        assert isinstance(batch, CsvBatch)
        self._append(batch.render(changes))
        self.is_empty = False


class CsvFile:
    def __init__(self, text: TextSource, options: FileOptions) -> None:
        self._text = text
        self._layout = detect_layout(text, options)
        self.name = text.name

    @property
    def progress(self) -> float:
        return self._text.progress

    def batches(self, fields: Sequence[str], size: int) -> Iterator[CsvBatch]:
        wanted = positions(fields, self._layout.names, self.name)
        runs = regroup(RowReader(self._text, self._layout, list(wanted.values())).runs(), size)
        return (CsvBatch(run, wanted, self._layout, self._text.codec) for run in runs)

    def load(self, fields: Sequence[str] | None = None, limit: int | None = None) -> Table:
        wanted = positions(fields, self._layout.names, self.name)
        threshold = _ARROW_BYTES // 32 if "pyarrow" in sys.modules else _ARROW_BYTES
        if limit is None and self._text.source.size > threshold:
            from ofd_stream.records.csv_arrow import load_regular

            if table := load_regular(self._text, self._layout, wanted):
                return table
        names = list(wanted)
        return load_batches(self.name, self.batches(names, LOAD_BATCH), names, limit)

    def payloads(self) -> Iterator[tuple[int, bytes | Unreadable]]:
        for batch in self.batches([], LOAD_BATCH):
            for row in range(batch.batch.rows):
                unreadable = batch.batch.unreadable.get(row)
                yield batch.line(row), unreadable or to_payload(batch.flatten(row))

    @contextmanager
    def writer(self, path: Path) -> Iterator[TableWriter]:
        # Tab-separated files are often named .csv, but never the other way round.
        is_tsv = self._layout.dialect.delimiter == "\t"
        formats: list[Format] = ["tsv", "csv"] if is_tsv else ["csv"]
        with self._text.output(path, formats) as append:
            append(self._layout.preamble)
            writer = _CsvWriter(append)
            yield writer
            if writer.is_empty and next(self.batches([], 1), None) is None:
                for block in self._text.blocks(len(self._layout.preamble)):
                    append(b"".join(block))
