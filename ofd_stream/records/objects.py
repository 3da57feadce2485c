"""Records that are Python dicts: those of the Python API, and what the codecs decode to."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from decimal import Decimal
from typing import Any, TypeAlias

from ofd_stream.limits import MAX_VALUE_LENGTH
from ofd_stream.records.batch import Batch, Unreadable, Unwritable
from ofd_stream.records.envelopes import DEFAULT_ENVELOPES, Envelopes
from ofd_stream.records.paths import KeyPath, find, leaves, locate
from ofd_stream.values import OPAQUE, Cell, Value, from_python, to_python

Record: TypeAlias = Mapping[str, Any]
Row: TypeAlias = Sequence[Cell] | Unreadable | None
"""A record's wanted cells, or why it has none; None if it must pass untouched."""
ToCell: TypeAlias = Callable[[Any], Cell]


def flaw(field: str, cell: Cell, original: bytes) -> Unreadable | None:
    """Return why the cell cannot be counted in a class, if it cannot."""
    if cell and len(cell) > MAX_VALUE_LENGTH:
        reason = f"{field!r} has {len(cell):,} characters; the limit is {MAX_VALUE_LENGTH:,}"
        return Unreadable("value-too-long", reason, original)
    if cell and not cell.isascii():
        try:
            cell.encode()
        except UnicodeEncodeError:
            return Unreadable("encoding", f"{field!r} is not valid Unicode text", original)
    return None


def read_row(
    record: Record,
    fields: Sequence[str],
    envelopes: Envelopes,
    to_cell: ToCell = from_python,
    original: bytes = b"",
) -> Row:
    """Return the record's cells for the fields."""
    if envelopes.passes(record):
        return None
    placeholders = envelopes.placeholders
    cells: list[Cell] = []
    for field in fields:
        item = record.get(field)
        cell = to_cell(find(record, field) if item is None else item)
        is_plain = cell is None or (cell.isascii() and len(cell) <= MAX_VALUE_LENGTH)
        if not is_plain and (unreadable := flaw(field, cell, original)):
            return unreadable
        cells.append(OPAQUE if cell in placeholders else cell)
    return cells


def to_batch(rows: Iterable[Row], fields: Sequence[str]) -> Batch:
    """Turn rows into columns."""
    opaque = [OPAQUE] * len(fields)
    flat: list[Cell] = []
    unreadable = {}
    index = -1
    for index, row in enumerate(rows):
        if isinstance(row, Unreadable):
            unreadable[index] = row
            flat += opaque
        else:
            flat += opaque if row is None else row
    columns = {field: flat[i :: len(fields)] for i, field in enumerate(fields)}
    return Batch(index + 1, columns, unreadable)


def read_objects(records: Iterable[object], fields: Sequence[str]) -> Batch:
    """Read dotted fields from dicts. None passes like a tombstone; all else is unreadable."""

    def row(record: object) -> Row:
        if isinstance(record, Mapping):
            return read_row(record, fields, DEFAULT_ENVELOPES)
        if record is None:
            return None
        return Unreadable("not-an-object", f"a {type(record).__name__} is not a dict", b"")

    return to_batch(map(row, records), fields)


def flatten_object(
    record: object, envelopes: Envelopes = DEFAULT_ENVELOPES, to_cell: ToCell = from_python
) -> dict[str, Cell]:
    """Return every scalar of a record by dotted path; nothing if it is no evidence."""
    if not isinstance(record, Mapping) or envelopes.passes(record):
        return {}
    cells = ((name, to_cell(item)) for name, item in leaves(record).items())
    skipped = (OPAQUE, *envelopes.placeholders)
    return {
        name: cell
        for name, cell in cells
        if cell not in skipped and not flaw(name, cell, b"") and not flaw(name, name, b"")
    }


def writable_path(record: Record, field: str) -> KeyPath:
    """Return the keys that lead to the field. Raises Unwritable unless a scalar can go there."""
    path = locate(record, field)
    if not path:
        raise Unwritable(f"the record has no object to hold {field!r}")
    if isinstance(find(record, field), Mapping | list | tuple):
        raise Unwritable(f"{field!r} holds an object or an array")
    return path


def can_write_object(record: object, field: str) -> bool:
    """Tell whether `patch_object` can set the field."""
    try:
        return isinstance(record, Mapping) and bool(writable_path(record, field))
    except Unwritable:
        return False


def patch_object(record: Record, changes: Mapping[str, Value]) -> dict[str, Any]:
    """Return a copy with these fields set. Only the dicts on the way to them are copied.

    A number with a fraction is a float, unless it replaces a Decimal or a float would round it.
    """
    patched = dict(record)
    for field, value in changes.items():
        *parents, key = writable_path(patched, field)
        holder = patched
        for parent in parents:
            holder[parent] = dict(holder[parent])
            holder = holder[parent]
        item: object = to_python(value or None)
        if isinstance(item, Decimal) and not isinstance(holder.get(key), Decimal):
            item = float(item) if repr(float(item)) == value[1:] else item
        holder[key] = item
    return patched
