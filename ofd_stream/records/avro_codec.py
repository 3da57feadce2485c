"""The codec for the bodies of Avro records that share one schema."""

import struct
from collections.abc import Mapping, Sequence
from typing import Any

from ofd_stream.limits import MAX_NESTING, MAX_RECORD_BYTES
from ofd_stream.records.avro_types import TooDeep, compile_schema, splice
from ofd_stream.records.batch import Batch, Unreadable, Unwritable
from ofd_stream.records.envelopes import Envelopes
from ofd_stream.records.json_text import oversized
from ofd_stream.records.objects import Row, flatten_object, read_row, to_batch, writable_path
from ofd_stream.records.paths import find
from ofd_stream.records.registry import Registered
from ofd_stream.values import OPAQUE, Cell, Value


def _to_cell(item: object) -> Cell:
    return item if item is None or isinstance(item, str) else OPAQUE


class AvroCodec:
    def __init__(self, schema: Registered, envelopes: Envelopes) -> None:
        self._root = compile_schema(schema.text, schema.references.values())
        self._envelopes = envelopes

    def decode(self, bodies: Sequence[bytes], fields: Sequence[str]) -> Batch:
        def row(body: bytes) -> Row:
            record = self._parse(body)
            if isinstance(record, dict):
                return read_row(record, fields, self._envelopes, _to_cell, body)
            return record

        return to_batch(map(row, bodies), fields)

    def patch(self, body: bytes, changes: Mapping[str, Value]) -> bytes:
        for field, value in changes.items():
            record = self._parse(body)
            if not isinstance(record, dict) or find(record, field) == OPAQUE:
                raise Unwritable(f"{field!r} is no scalar of an Avro record")
            body = splice(self._root, body, writable_path(record, field), value)
        return body

    def flatten(self, body: bytes) -> dict[str, Cell]:
        return flatten_object(self._parse(body), self._envelopes, _to_cell)

    def _parse(self, body: bytes) -> dict[str, Any] | Unreadable | None:
        if len(body) > MAX_RECORD_BYTES:
            return oversized(body)
        try:
            record, end = self._root.read(body, 0)
        except (TooDeep, RecursionError):
            return Unreadable("too-deep", f"nested deeper than the limit of {MAX_NESTING}", body)
        except (IndexError, ValueError, OverflowError, struct.error):
            record, end = None, -1
        if end != len(body):
            return Unreadable("invalid-avro", "the record does not fit its Avro schema", body)
        if record is None or isinstance(record, dict):
            return record
        return Unreadable("not-an-object", "the schema is Avro, but not of a record", body)
