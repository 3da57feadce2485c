"""Reading one JSON record exactly: every digit is kept, and of duplicate keys the last counts."""

import codecs
import json
import re
from functools import lru_cache
from itertools import accumulate
from typing import Any

from ofd_stream.limits import MAX_NESTING, MAX_RECORD_BYTES
from ofd_stream.records.batch import Unreadable
from ofd_stream.values import OPAQUE, TYPED, Cell, from_python

_STRING = re.compile(rb'"(?:[^"\\]++|\\.)*+"?', re.DOTALL)
_NOT_BRACKETS = bytes(set(range(256)) - set(b"[]{}"))
_STEPS = dict(zip(b"[{]}", (1, 1, -1, -1), strict=True))


class Number(str):
    """A JSON number as it was written."""

    __slots__ = ()


_number = lru_cache(maxsize=4096)(Number)  # or a long array of digits takes 50 times its size

# Python's own encoder writes NaN and Infinity unasked, so they are common though not JSON.
# Control characters in strings are let through for the same reason: their meaning is plain.
DECODER = json.JSONDecoder(parse_int=_number, parse_float=_number, strict=False)


def to_cell(item: object) -> Cell:
    """Return the cell for an item that `parse` gave."""
    if isinstance(item, Number):
        return TYPED + item
    return OPAQUE if isinstance(item, dict | list) else from_python(item)


def over_limits(payload: bytes) -> Unreadable | None:
    """Return which limit on size or nesting the record breaks, without parsing it."""
    if len(payload) > MAX_RECORD_BYTES:
        return oversized(payload)
    if payload.count(b"{") + payload.count(b"[") > MAX_NESTING:
        brackets = _STRING.sub(b"", payload).translate(None, _NOT_BRACKETS)
        if any(map(MAX_NESTING.__lt__, accumulate(map(_STEPS.__getitem__, brackets)))):
            return Unreadable("too-deep", f"nested deeper than the limit of {MAX_NESTING}", payload)
    return None


def oversized(payload: bytes) -> Unreadable:
    reason = f"the record has {len(payload):,} bytes; the limit is {MAX_RECORD_BYTES:,}"
    return Unreadable("oversized", reason, payload)


def parse(payload: bytes) -> dict[str, Any] | Unreadable | None:
    """Return the record, or None for `null`. Bytes that are not UTF-8 become lone surrogates."""
    if unreadable := over_limits(payload):
        return unreadable
    try:
        text = payload.removeprefix(codecs.BOM_UTF8).decode("utf-8", "surrogateescape")
        record = DECODER.decode(text)
    except json.JSONDecodeError as error:
        if payload.startswith(b"\x00") and len(payload) > 4:
            reason = "not JSON; for Confluent's wire format, set url under [records.registry]"
        else:
            reason = f"not JSON: {error.msg.removesuffix(' at')} at character {error.pos + 1}"
        return Unreadable("invalid-json", reason, payload)
    if record is None or isinstance(record, dict):
        return record
    return Unreadable("not-an-object", "the record is JSON, but not an object", payload)


def is_wrapper(record: dict[str, Any]) -> bool:
    """Tell whether this is what Kafka Connect's JSON converter writes with schemas enabled."""
    return (
        len(record) == 2
        and isinstance(record.get("schema", ""), dict | None)
        and isinstance(record.get("payload", ""), dict | None)
    )


def inside_wrapper(field: str) -> str:
    """Return the field's name within a wrapper's payload, which rules may spell out or not."""
    return field.removeprefix("payload.")
