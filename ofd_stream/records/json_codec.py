"""The codec for JSON records, plain or in Debezium's and Kafka Connect's envelopes."""

import json
from collections.abc import Mapping, Sequence
from functools import lru_cache
from typing import Any

import msgspec

from ofd_stream.limits import MAX_NESTING, MAX_VALUE_LENGTH
from ofd_stream.records.batch import Batch, Codec, Unreadable, Unwritable
from ofd_stream.records.envelopes import DEFAULT_ENVELOPES, MARKERS, Envelopes
from ofd_stream.records.json_columns import ColumnReader
from ofd_stream.records.json_flat import flatten_plain
from ofd_stream.records.json_splice import replace_scalar, splice
from ofd_stream.records.json_text import inside_wrapper, is_wrapper, over_limits, parse, to_cell
from ofd_stream.records.objects import Row, flatten_object, read_row, to_batch, writable_path
from ofd_stream.values import OPAQUE, Cell, Value, to_json

_CHUNK = 256  # records whose bytes and strings stay in the CPU's cache between the passes
_NUL = b"\\u0000"


class _Wrapper(msgspec.Struct, forbid_unknown_fields=True, gc=False):
    schema: "_AnyObject | None"
    payload: msgspec.Raw


class _AnyObject(msgspec.Struct, gc=False):
    pass


_WRAPPER = msgspec.json.Decoder(_Wrapper)


class JsonCodec(Codec):
    """Reads fields with msgspec where it can, and repairs them by splicing the original bytes."""

    def __init__(self, envelopes: Envelopes = DEFAULT_ENVELOPES) -> None:
        self._envelopes = envelopes
        self._reader = lru_cache(maxsize=16)(self._new_reader)

    def decode(self, payloads: Sequence[bytes | None], fields: Sequence[str]) -> Batch:
        fields = tuple(dict.fromkeys(fields))
        columns: dict[str, list[Cell]] = {field: [] for field in fields}
        batch = Batch(len(payloads), columns)
        seen: dict[str, dict[Cell, Cell]] = {field: {} for field in fields}
        for start in range(0, len(payloads), _CHUNK):
            chunk = self._decode_chunk(payloads[start : start + _CHUNK], fields)
            batch.unreadable.update((start + row, why) for row, why in chunk.unreadable.items())
            # Equal cells become one object, so a waiting window holds each value once.
            for field, cells in chunk.columns.items():
                columns[field] += map(seen[field].setdefault, cells, cells)
        return batch

    def read_exactly(self, payload: bytes | None, fields: Sequence[str]) -> Row:
        """Read one record the slow way, which defines what `decode` returns."""
        record = None if payload is None else parse(payload)
        if payload is None or not isinstance(record, dict):
            return record if isinstance(record, Unreadable) else None
        if self._is_wrapper(record):
            record, fields = record["payload"], [inside_wrapper(field) for field in fields]
            if record is None:
                return None
        return read_row(record, fields, self._envelopes, to_cell, payload)

    def patch(self, payload: bytes, changes: Mapping[str, Value]) -> bytes:
        for field, value in changes.items():
            literal = _literal(value)
            payload = self._replace(payload, field, literal) or self._set(payload, field, literal)
        return payload

    def flatten(self, payload: bytes | None) -> dict[str, Cell]:
        cells = flatten_plain(payload, self._envelopes) if payload else None
        return self.flatten_exactly(payload) if cells is None else cells

    def flatten_exactly(self, payload: bytes | None) -> dict[str, Cell]:
        record = None if payload is None else parse(payload)
        if isinstance(record, dict) and self._is_wrapper(record):
            record = record["payload"]
        return flatten_object(record, self._envelopes, to_cell)

    def _is_wrapper(self, record: dict[str, Any]) -> bool:
        return self._envelopes.enabled and is_wrapper(record)

    def _new_reader(self, fields: tuple[str, ...]) -> ColumnReader | None:
        try:
            return ColumnReader(fields, list(MARKERS) if self._envelopes.enabled else [])
        except ValueError:
            return None

    def _decode_chunk(self, payloads: Sequence[bytes | None], fields: tuple[str, ...]) -> Batch:
        texts = [payload or b"" for payload in payloads]
        bodies = _unwrap(texts) if self._envelopes.enabled else None
        reader = self._reader(tuple(map(inside_wrapper, fields)) if bodies else fields)
        if reader is None:
            return to_batch((self.read_exactly(payload, fields) for payload in payloads), fields)
        columns, extras, doubtful = reader.read(bodies or texts)
        joined = b"".join(bodies or texts)
        doubtful.update(_marked(extras), _unusual(texts, joined, columns))
        if self._envelopes.enabled and not bodies:
            doubtful.update(_stray_wrappers(texts, columns, fields))
        self._hide_placeholders(columns, joined)

        batch = Batch(len(payloads), dict(zip(fields, columns, strict=True)))
        for index in sorted(doubtful):
            row = self.read_exactly(payloads[index], fields)
            if isinstance(row, Unreadable):
                batch.unreadable[index], row = row, None
            for column, cell in zip(columns, row or [OPAQUE] * len(fields), strict=True):
                column[index] = cell
        return batch

    def _hide_placeholders(self, columns: list[list[Cell]], joined: bytes) -> None:
        for placeholder in self._envelopes.placeholders:
            # JSON writers escape neither ASCII letters nor underscores, so those can be sought.
            is_literal = placeholder.isascii() and placeholder.rstrip("=").isidentifier()
            if not is_literal or placeholder.rstrip("=").encode() in joined:
                for column in columns:
                    if placeholder in column:
                        column[:] = [OPAQUE if cell == placeholder else cell for cell in column]

    def _replace(self, payload: bytes, field: str, literal: bytes) -> bytes | None:
        """Overwrite a scalar if the field's name has one reading in this record."""
        path = tuple(field.split("."))
        if len(path) > 1 and (b"\\u002" in payload or _has_dotted_key(payload, path)):
            return None
        if self._envelopes.enabled and path[0] in ("schema", "payload"):
            return None
        if patched := replace_scalar(payload, path, literal):
            return patched
        if self._envelopes.enabled and _unwrap([payload]):
            return replace_scalar(payload, ("payload", *path), literal)
        return None

    def _set(self, payload: bytes, field: str, literal: bytes) -> bytes:
        record = parse(payload)
        outer: tuple[str, ...] = ()
        if isinstance(record, dict) and self._is_wrapper(record):
            record, field, outer = record["payload"], inside_wrapper(field), ("payload",)
        if not isinstance(record, dict):
            raise Unwritable("the record is not a JSON object")
        return splice(payload, outer + writable_path(record, field), literal)


def _literal(value: Value) -> bytes:
    try:
        return to_json(value).encode() if value else b"null"
    except UnicodeEncodeError:
        return json.dumps(value).encode()


def _has_dotted_key(payload: bytes, path: tuple[str, ...]) -> bool:
    """Tell whether a key might join some of the path's parts."""
    if b"\\" in payload and not all(key.isascii() and key.isidentifier() for key in path):
        return True
    return any(b'"%b.' % key.encode() in payload for key in path[:-1])


def _unwrap(texts: list[bytes]) -> list[bytes] | None:
    """Return the wrappers' payloads if the first record is in one; nothing for other records."""
    bodies = []
    for text in texts:
        try:
            bodies.append(bytes(_WRAPPER.decode(text).payload))
        except (ValueError, RecursionError):
            if text and not any(bodies):
                return None
            bodies.append(b"")
    return bodies if any(bodies) else None


def _stray_wrappers(
    texts: list[bytes], columns: list[list[Cell]], fields: tuple[str, ...]
) -> list[int]:
    """Return the rows that may be wrappers, among records that are not."""
    for field, column in zip(fields, columns, strict=True):
        # A wrapper has no other keys than these two, so a column without gaps rules it out.
        if not field.startswith(("schema", "payload")) and all(column):
            return []
    return [i for i, text in enumerate(texts) if b'"schema"' in text]


def _marked(extras: dict[str, list[Any]]) -> list[int]:
    """Return the rows that may be deletes."""
    return [
        i
        for key, column in extras.items()
        if any(column)
        for i, item in enumerate(column)
        if item in MARKERS[key]
    ]


def _unusual(texts: list[bytes], joined: bytes, columns: list[list[Cell]]) -> list[int]:
    """Return the rows that break a limit or may hold a NUL."""
    rows: list[int] = []
    longest = max(map(len, texts))
    if longest > 2 * MAX_NESTING:
        rows += (i for i, t in enumerate(texts) if len(t) > 2 * MAX_NESTING and over_limits(t))
    for column in columns if longest > MAX_VALUE_LENGTH else ():
        rows += (i for i, cell in enumerate(column) if cell and len(cell) > MAX_VALUE_LENGTH)
    if b"\\" in joined and _NUL in joined:
        rows += (i for i, text in enumerate(texts) if _NUL in text)
    return rows
