"""The fast path from a large CSV file to a Table, through pyarrow's reader.

pyarrow forgives misplaced quotes, which the plain reader reports, so it is given only files whose
quotes are all in place. Any irregularity sends the caller to the plain reader, its oracle.
"""

import numpy as np
import pyarrow as pa
from pyarrow import csv

from ofd_stream.limits import MAX_VALUE_LENGTH, MIB
from ofd_stream.records.csv_layout import Layout
from ofd_stream.records.lines import TextSource
from ofd_stream.table import Column, Table

_QUOTE = ord('"')


def load_regular(text: TextSource, layout: Layout, wanted: dict[str, int]) -> Table | None:
    """Return the wanted columns, or None if the file needs the plain reader."""
    dialect = layout.dialect
    if text.codec != "utf-8" or dialect.padded or dialect.quoting != "doubled" or not wanted:
        return None
    start = text.start + len(layout.preamble)
    has_quotes = _survey(text, start, dialect.delimiter)
    if has_quotes is None or not text.is_valid_utf8:
        return None
    try:
        columns = _read(text, start, layout, sorted(wanted.values()), has_quotes)
        if columns and len(columns) < len(layout.names) and _blank_rows(columns).any():
            # Only the other columns can tell whether such a row is empty.
            columns = _read(text, start, layout, list(range(len(layout.names))), has_quotes)
    except (pa.ArrowInvalid, OSError):
        return None
    if not columns:
        return None
    if (blank := _blank_rows(columns)).any():
        columns = {position: _keep(column, ~blank) for position, column in columns.items()}
    text.progress = 1.0
    rows = len(next(iter(columns.values())).codes)
    return Table({field: columns[position] for field, position in wanted.items()}, rows)


def _survey(text: TextSource, start: int, delimiter: str) -> bool | None:
    """Tell whether the file has quotes; None if one is misplaced, or a NUL or BOM is about."""
    if text.source.read(start, 3) == b"\xef\xbb\xbf":
        return None
    may_adjoin = np.zeros(256, bool)
    may_adjoin[list(f'{delimiter}\r\n"'.encode())] = True
    quotes, before = 0, b"\n"
    for offset in range(start, text.source.size, MIB):
        chunk = text.source.read(offset, MIB + 1)
        if b"\x00" in chunk or b"\x1a" in chunk:
            return None
        if b'"' in chunk:
            framed = before + chunk + (b"\n" if len(chunk) <= MIB else b"")
            data = np.frombuffer(framed, np.uint8)
            places = np.flatnonzero(data[1:-1] == _QUOTE) + 1
            opening, closing = places[quotes % 2 :: 2], places[1 - quotes % 2 :: 2]
            if not (may_adjoin[data[opening - 1]].all() and may_adjoin[data[closing + 1]].all()):
                return None
            quotes += len(places)
        # pyarrow drops the LF of a quoted CR LF that falls across two of its blocks.
        if quotes % 2 and chunk[MIB - 1 :] == b"\r\n":
            return None
        before = chunk[MIB - 1 : MIB]
    return None if quotes % 2 else quotes > 0


def _read(
    text: TextSource, start: int, layout: Layout, positions: list[int], has_quotes: bool
) -> dict[int, Column] | None:
    names = [str(position) for position in range(len(layout.names))]
    chosen = [names[position] for position in positions]
    # Read through a handle of its own: pyarrow's read-ahead thread may outlive a failure.
    with pa.OSFile(f"/dev/fd/{text.source.stream.fileno()}") as handle:
        table = csv.read_csv(
            handle.get_stream(start, text.source.size - start),
            csv.ReadOptions(column_names=names, block_size=4 * MIB),
            csv.ParseOptions(delimiter=layout.dialect.delimiter, newlines_in_values=has_quotes),
            csv.ConvertOptions(
                column_types=dict.fromkeys(chosen, pa.dictionary(pa.int32(), pa.string())),
                include_columns=chosen,
                check_utf8=False,
            ),
        )
    if not table.num_rows:
        return None
    columns = {}
    for position, chunks in zip(positions, table.columns, strict=True):
        array = chunks.combine_chunks()
        cells = array.dictionary.to_pylist()
        if max(map(len, cells)) > MAX_VALUE_LENGTH:
            return None
        codes = np.frombuffer(array.indices.buffers()[1], np.int32, len(array), 4 * array.offset)
        columns[position] = Column(codes.copy(), cells)
    return columns


def _blank_rows(columns: dict[int, Column]) -> np.ndarray[tuple[int], np.dtype[np.bool_]]:
    by_size = sorted(columns.values(), key=lambda column: len(column.cells))
    blank = np.ones(len(by_size[0].codes), bool)
    for column in by_size:
        blank &= np.array([not cell or cell.isspace() for cell in column.cells])[column.codes]
        if not blank.any():
            break
    return blank


def _keep(column: Column, rows: np.ndarray[tuple[int], np.dtype[np.bool_]]) -> Column:
    used, codes = np.unique(column.codes[rows], return_inverse=True)
    return Column(codes.astype(np.int32), [column.cells[code] for code in used.tolist()])
