"""Parquet files. The output has the input's schema, metadata and compression."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import pyarrow as pa
from pyarrow import compute, parquet

from ofd_stream.delimited.header import check_width, positions
from ofd_stream.errors import InputError
from ofd_stream.limits import MAX_BATCH_BYTES, MAX_RECORD_BYTES, MIB, bomb_message, is_bomb
from ofd_stream.records.batch import Batch, Changes, FileBatch, TableWriter, Unreadable, Unwritable
from ofd_stream.records.output import open_output
from ofd_stream.records.parquet_cells import (
    has_parent,
    leaf,
    leaf_fields,
    replace_cells,
    to_array,
    to_cells,
)
from ofd_stream.records.parquet_json import to_payloads
from ofd_stream.records.paths import KeyPath
from ofd_stream.records.source import Source
from ofd_stream.records.tables import LOAD_BATCH, load_batches, refuse_long_values
from ofd_stream.table import Table
from ofd_stream.values import OPAQUE, Cell, Value

_MAX_ROW_BYTES = 2 * MAX_RECORD_BYTES  # the estimate counts a dictionary entry up to twice
_CODECS = {"UNCOMPRESSED": "NONE", "LZ4_RAW": "LZ4", "LZO": "SNAPPY"}


class ParquetBatch:
    def __init__(self, rows: Any, first: int, wanted: dict[str, KeyPath]) -> None:
        self._rows, self._first, self._wanted = rows, first, wanted
        self._fields = dict(leaf_fields(rows.schema))
        columns = {field: to_cells(leaf(rows, path)) for field, path in wanted.items()}
        self.batch = Batch(rows.num_rows, columns)
        refuse_long_values(self.batch, lambda row: to_payloads(rows.slice(row, 1))[0])

    def line(self, row: int) -> int:
        return self._first + row + 1

    def flatten(self, row: int) -> dict[str, Cell]:
        names = {path: ".".join(path) for path in self._fields}
        names.update((path, field) for field, path in self._wanted.items())
        record = self._rows.slice(row, 1)
        cells = ((name, to_cells(leaf(record, path))[0]) for path, name in names.items())
        return {name: cell for name, cell in cells if cell != OPAQUE}

    def can_write(self, row: int, field: str, value: Value) -> bool:
        path = self._wanted[field]
        with suppress(Unwritable):
            to_array(value, self._fields[path])
            return has_parent(self._rows, path, row) and self.batch.columns[field][row] != OPAQUE
        return False

    def patched(self, changes: Changes) -> Any:
        by_field: dict[str, dict[int, Value]] = defaultdict(dict)
        for row, cells in changes.items():
            for field, value in cells.items():
                by_field[field][row] = value
        arrays = list(self._rows.columns)
        for field, values in by_field.items():
            name, *path = self._wanted[field]
            index = self._rows.schema.get_field_index(name)
            arrays[index] = replace_cells(
                arrays[index], self._rows.schema[index], tuple(path), values
            )
        return pa.RecordBatch.from_arrays(arrays, schema=self._rows.schema)


class _ParquetWriter:
    """Gathers batches into row groups of about the input's size."""

    def __init__(self, writer: Any, group_rows: int) -> None:
        self._writer, self._group_rows = writer, group_rows
        self._held: list[Any] = []
        self._rows = self._bytes = 0

    def write(self, batch: FileBatch, changes: Changes) -> None:
        assert isinstance(batch, ParquetBatch)
        self._held.append(batch.patched(changes))
        self._rows += self._held[-1].num_rows
        self._bytes += self._held[-1].nbytes
        if self._rows >= self._group_rows or self._bytes > MAX_BATCH_BYTES:
            self.flush()

    def flush(self) -> None:
        if self._held:
            self._writer.write_table(pa.Table.from_batches(self._held), self._group_rows)
        self._held, self._rows, self._bytes = [], 0, 0


class ParquetFile:
    def __init__(self, source: Source) -> None:
        self._source = source
        self.name = source.name
        self.progress = 0.0
        with self._explained():
            self._file = parquet.ParquetFile(source.stream, pre_buffer=False)
            self._metadata = metadata = self._file.metadata
            check_width(metadata.num_columns, self.name)
            self._groups = [metadata.row_group(i) for i in range(metadata.num_row_groups)]
            self._paths = [path for path, _ in leaf_fields(self._file.schema_arrow)]
            if len(set(map(".".join, self._paths))) < len(self._paths):
                raise InputError(f"{self.name} has two columns of one name. Rename one of them.")
            self._most_rows = MAX_BATCH_BYTES // self._widest_row()

    def batches(self, fields: Sequence[str], size: int) -> Iterator[ParquetBatch]:
        return self._batches(self._wanted(fields), size, None)

    def load(self, fields: Sequence[str] | None = None, limit: int | None = None) -> Table:
        wanted = self._wanted(fields)
        columns = list(dict.fromkeys(path[0] for path in wanted.values()))
        batches = self._batches(wanted, 8 * LOAD_BATCH, columns)
        return load_batches(self.name, batches, list(wanted), limit)

    def payloads(self) -> Iterator[tuple[int, bytes | Unreadable]]:
        with self._explained():
            for first, rows in self._read(LOAD_BATCH, None):
                yield from enumerate(to_payloads(rows), first + 1)

    @contextmanager
    def writer(self, path: Path) -> Iterator[TableWriter]:
        chunks = [g.column(i) for g in self._groups[:1] for i in range(g.num_columns)]
        codec = chunks[0].compression if chunks else "SNAPPY"
        is_int96 = any(chunk.physical_type == "INT96" for chunk in chunks)
        with (
            open_output(path, self._source, ["parquet"]) as stream,
            parquet.ParquetWriter(
                stream,
                self._file.schema_arrow,
                compression=_CODECS.get(codec, codec),
                use_deprecated_int96_timestamps=is_int96,
            ) as sink,
        ):
            writer = _ParquetWriter(sink, max([1, *(group.num_rows for group in self._groups)]))
            yield writer
            writer.flush()

    def _wanted(self, fields: Sequence[str] | None) -> dict[str, KeyPath]:
        names = [".".join(path) for path in self._paths]
        return {field: self._paths[i] for field, i in positions(fields, names, self.name).items()}

    def _batches(
        self, wanted: dict[str, KeyPath], size: int, columns: list[str] | None
    ) -> Iterator[ParquetBatch]:
        with self._explained():
            for first, rows in self._read(size, columns):
                yield ParquetBatch(rows, first, wanted)

    def _read(self, size: int, columns: list[str] | None) -> Iterator[tuple[int, Any]]:
        first = 0
        for rows in self._file.iter_batches(max(1, min(size, self._most_rows)), columns=columns):
            self.progress = (first + rows.num_rows) / max(1, self._metadata.num_rows)
            yield first, rows
            first += rows.num_rows

    def _widest_row(self) -> int:
        """Estimate the bytes of a row in memory, and refuse a file that would not fit."""
        schema = self._metadata.schema
        texts = [i for i in range(len(schema)) if schema.column(i).physical_type == "BYTE_ARRAY"]
        flat = [
            schema.column(i).path for i in texts if schema.column(i).path == schema.column(i).name
        ]
        unpacked, widest = 0, 1
        for group in self._groups:
            chunks = [group.column(i) for i in range(group.num_columns)]
            # Runs of equal values take no room on disk, so each counts as a byte at least.
            unpacked += sum(max(c.total_uncompressed_size, c.num_values) for c in chunks)
            size = sum(c.total_uncompressed_size + 8 * c.num_values for c in chunks)
            widest = max(widest, size // max(1, group.num_rows))
        if is_bomb(self._source.size, unpacked):
            raise InputError(bomb_message(self.name))
        if widest <= _MAX_ROW_BYTES and flat:
            widest += self._longest_entries(flat)
        if widest > _MAX_ROW_BYTES:
            raise InputError(f"{self.name} has rows over the limit of {_MAX_ROW_BYTES // MIB} MiB.")
        return widest

    def _longest_entries(self, columns: list[str]) -> int:
        """Add up the longest dictionary entries: stored once, they may fill every row."""
        packed = parquet.ParquetFile(self._source.stream, read_dictionary=columns, pre_buffer=False)
        longest = 0
        for index in range(len(self._groups)):
            for rows in packed.iter_batches(1, row_groups=[index], columns=columns):
                entries = (a.dictionary for a in rows.columns if pa.types.is_dictionary(a.type))
                lengths = (compute.max(compute.binary_length(a)).as_py() or 0 for a in entries)
                longest = max(longest, sum(lengths))
                break
        return longest

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except (pa.ArrowException, OSError, UnicodeDecodeError) as error:
            raise InputError(f"{self.name} is a damaged Parquet file: {error}") from error
