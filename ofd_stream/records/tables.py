"""What every file format does alike: the limit on values, and loading a Table from batches."""

import logging
from collections import defaultdict
from collections.abc import Callable, Iterable, Mapping, Sequence
from itertools import count, islice

import msgspec
import numpy as np

from ofd_stream.limits import MAX_VALUE_LENGTH
from ofd_stream.records.batch import Batch, FileBatch, Unreadable
from ofd_stream.records.objects import flaw
from ofd_stream.table import Column, Table
from ofd_stream.values import OPAQUE, TYPED, Cell

log = logging.getLogger(__name__)

LOAD_BATCH = 2048
_MOST_WARNINGS = 5


def refuse_long_values(batch: Batch, original: Callable[[int], bytes]) -> None:
    """Make unreadable the rows with a value over the limit."""
    refused: dict[int, Unreadable] = {}
    for field, column in batch.columns.items():
        if max(map(len, filter(None, column)), default=0) <= MAX_VALUE_LENGTH:
            continue
        for row, cell in enumerate(column):
            if len(cell or "") > MAX_VALUE_LENGTH and (why := flaw(field, cell, original(row))):
                refused.setdefault(row, why)
    if refused:
        batch.unreadable |= refused
        batch.columns = {
            field: [OPAQUE if row in refused else cell for row, cell in enumerate(column)]
            for field, column in batch.columns.items()
        }


def load_batches(
    name: str, parts: Iterable[FileBatch], fields: Sequence[str], limit: int | None
) -> Table:
    """Dictionary-encode the first `limit` rows, holding one batch's strings at a time.

    Unreadable records are warned of, unless this is only a sample.
    """
    codes: dict[str, dict[Cell, int]] = {f: defaultdict(count().__next__) for f in fields}
    pieces = {field: [np.empty(0, np.int32)] for field in fields}
    rows = unreadable = 0
    for part in parts:
        batch = part.batch
        if limit is None:
            for row, why in sorted(batch.unreadable.items())[: max(0, _MOST_WARNINGS - unreadable)]:
                log.warning("%s, line %s: %s", name, part.line(row), why.reason)
            unreadable += len(batch.unreadable)
        taken = batch.rows if limit is None else min(batch.rows, limit - rows)
        for field, known in codes.items():
            cells = islice(batch.columns[field], taken)
            pieces[field].append(np.fromiter(map(known.__getitem__, cells), np.int32, taken))
        rows += taken
        if rows == limit:
            break
    if unreadable:
        log.warning("unreadable records: %s; they are no evidence.", f"{unreadable:,}")
    return Table({f: Column(np.concatenate(pieces.pop(f)), list(codes[f])) for f in codes}, rows)


def to_item(cell: Cell) -> object:
    """Return what msgspec writes as the cell's JSON."""
    return msgspec.Raw(cell[1:].encode() or b"null") if cell and cell[0] == TYPED else cell


def to_payload(cells: Mapping[str, Cell]) -> bytes:
    """Return a row as a JSON object."""
    return msgspec.json.encode({name: to_item(cell) for name, cell in cells.items()})
