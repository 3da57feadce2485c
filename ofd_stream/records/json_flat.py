"""The fast path from one JSON record to all of its scalars, for the examples in proposals."""

from typing import Any

import msgspec

from ofd_stream.limits import MAX_NESTING, MAX_VALUE_LENGTH
from ofd_stream.records.envelopes import Envelopes
from ofd_stream.records.json_text import is_wrapper, over_limits
from ofd_stream.values import TYPED, Cell, from_literal, from_python

_DECODE = msgspec.json.Decoder(dict[str, Any], float_hook=from_literal).decode


def flatten_plain(payload: bytes, envelopes: Envelopes) -> dict[str, Cell] | None:
    """Return what `objects.flatten_object` would, or None if the record needs the exact path."""
    if len(payload) > MAX_VALUE_LENGTH or b"\\u0000" in payload:
        return None
    if len(payload) > 2 * MAX_NESTING and over_limits(payload):
        return None
    try:
        record = _DECODE(payload)
    except ValueError:
        return None
    cells: dict[str, Cell] = {}
    if is_wrapper(record) or envelopes.passes(record) or not _collect(record, "", cells, payload):
        return None
    return cells if set(envelopes.placeholders).isdisjoint(cells.values()) else None


def _collect(record: dict[str, Any], prefix: str, cells: dict[str, Cell], payload: bytes) -> bool:
    """Add the record's scalars, unless a key with a dot or a -0 leaves room for doubt."""
    if "." in "".join(record):
        return False
    for key, item in record.items():
        kind = type(item)
        if kind is str or item is None:  # numbers with a fraction are cells already
            cells[prefix + key] = item
        elif kind is int:
            if not item and b"-0" in payload:
                return False
            cells[prefix + key] = f"{TYPED}{item}"
        elif kind is bool:
            cells[prefix + key] = from_python(item)
        elif kind is dict and not _collect(item, f"{prefix}{key}.", cells, payload):
            return False
    return True
