"""The codec for Confluent's wire format: a zero byte, a four-byte schema id, and the body."""

import time
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from typing import Protocol

from fastavro.schema import SchemaParseException

from ofd_stream.records.avro_codec import AvroCodec
from ofd_stream.records.batch import Batch, Codec, Unreadable, Unwritable
from ofd_stream.records.envelopes import Envelopes
from ofd_stream.records.json_codec import JsonCodec
from ofd_stream.records.json_schema_codec import JsonSchemaCodec
from ofd_stream.records.objects import to_batch
from ofd_stream.records.registry import Registry
from ofd_stream.values import OPAQUE, Cell, Value

_HEADER = 5
_DOUBT_SECONDS = 10  # how long "no such schema" is believed: it may be on its way from a replica


class _BodyCodec(Protocol):
    def decode(self, bodies: Sequence[bytes], fields: Sequence[str], /) -> Batch: ...

    def patch(self, body: bytes, changes: Mapping[str, Value], /) -> bytes: ...

    def flatten(self, body: bytes, /) -> dict[str, Cell]: ...


class _Refusal:
    """Stands in for the codec of a schema that is missing or cannot be used."""

    def __init__(self, code: str, reason: str) -> None:
        self._why = Unreadable(code, reason, b"")

    def decode(self, bodies: Sequence[bytes], fields: Sequence[str]) -> Batch:
        return to_batch([self._why] * len(bodies), fields)

    def patch(self, body: bytes, changes: Mapping[str, Value]) -> bytes:
        raise Unwritable(self._why.reason)

    def flatten(self, body: bytes) -> dict[str, Cell]:
        return {}


def _header(payload: bytes | None) -> bytes:
    is_framed = payload and payload[0] == 0 and len(payload) >= _HEADER
    return payload[:_HEADER] if payload and is_framed else b""


class WireCodec(Codec):
    """Reads each record by its writer's schema, and records without a header as plain JSON."""

    def __init__(
        self, registry: Registry, envelopes: Envelopes, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self._registry, self._envelopes, self._clock = registry, envelopes, clock
        self._json = JsonCodec(envelopes)
        self._codecs: dict[bytes, _BodyCodec] = {b"": self._json}
        self._unknown: set[bytes] = set()
        self._doubt_until = 0.0

    def decode(self, payloads: Sequence[bytes | None], fields: Sequence[str]) -> Batch:
        groups: dict[bytes, dict[int, bytes]] = defaultdict(dict)
        for row, payload in enumerate(payloads):
            if payload is not None:
                header = _header(payload)
                groups[header][row] = payload[len(header) :]
        # Every schema is fetched first, so that an outage wastes no decoding.
        codecs = {header: self._codec(header) for header in groups}
        columns: dict[str, list[Cell]] = {field: [OPAQUE] * len(payloads) for field in fields}
        batch = Batch(len(payloads), columns)
        for header, bodies in groups.items():
            part, rows = codecs[header].decode(list(bodies.values()), fields), list(bodies)
            for field, column in columns.items():
                if len(rows) == len(payloads):
                    column[:] = part.columns[field]
                else:
                    for row, cell in zip(rows, part.columns[field], strict=True):
                        column[row] = cell
            for index, why in part.unreadable.items():
                batch.unreadable[rows[index]] = replace(why, original=header + bodies[rows[index]])
        return batch

    def patch(self, payload: bytes, changes: Mapping[str, Value]) -> bytes:
        header = _header(payload)
        return header + self._codec(header).patch(payload[len(header) :], changes)

    def flatten(self, payload: bytes | None) -> dict[str, Cell]:
        header = _header(payload)
        if payload is None or header in self._unknown:
            return {}
        return self._codec(header).flatten(payload[len(header) :])

    def _codec(self, header: bytes) -> _BodyCodec:
        if codec := self._codecs.get(header):
            return codec
        if self._clock() > self._doubt_until:
            self._unknown.clear()
            self._doubt_until = self._clock() + _DOUBT_SECONDS
        schema_id = int.from_bytes(header, "big")
        if header not in self._unknown and schema_id < 1 << 31 and (codec := self._open(schema_id)):
            return self._codecs.setdefault(header, codec)
        self._unknown.add(header)
        reason = f"the registry lacks schema {schema_id}, or one that it refers to"
        return _Refusal("unknown-schema", reason)

    def _open(self, schema_id: int) -> _BodyCodec | None:
        schema = self._registry.fetch(schema_id)
        if schema is None:
            return None
        try:
            if schema.kind == "AVRO":
                return AvroCodec(schema, self._envelopes)
            if schema.kind == "JSON":
                return JsonSchemaCodec(schema, self._json)
            problem = f"is {schema.kind}; only Avro and JSON Schema are read"
        except (
            SchemaParseException,
            ValueError,
            LookupError,
            TypeError,
            AttributeError,
            RecursionError,
        ) as error:
            problem = f"is not valid: {str(error)[:200]}"
        return _Refusal("unsupported-schema", f"schema {schema_id} {problem}")
