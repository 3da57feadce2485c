"""The codec for the bodies of JSON records that share one JSON Schema."""

import json
from collections.abc import Mapping, Sequence
from typing import Any
from urllib.parse import urljoin

from jsonschema import Draft7Validator
from jsonschema.validators import validator_for
from referencing import Registry, Resource
from referencing.jsonschema import DRAFT7

from ofd_stream.records.batch import Batch, Unwritable
from ofd_stream.records.json_codec import JsonCodec
from ofd_stream.records.registry import Registered
from ofd_stream.values import Cell, Value


class JsonSchemaCodec:
    """Records are not validated; only a repair must not break the schema in a new place."""

    def __init__(self, schema: Registered, codec: JsonCodec) -> None:
        self._codec = codec
        root = json.loads(schema.text)
        # An explicit registry, so that no `$ref` is ever fetched from the network.
        known: Registry[Any] = Registry().with_resources(
            (name, Resource.from_contents(json.loads(text), DRAFT7))
            for name, text in _by_address(schema.references, root).items()
        )
        self._validator = validator_for(root, Draft7Validator)(root, registry=known)

    def decode(self, bodies: Sequence[bytes], fields: Sequence[str]) -> Batch:
        return self._codec.decode(bodies, fields)

    def patch(self, body: bytes, changes: Mapping[str, Value]) -> bytes:
        patched = self._codec.patch(body, changes)
        if (breaches := self._breaches(patched)) and (new := breaches - self._breaches(body)):
            place, keyword = min(new)
            raise Unwritable(f"the repair would break the schema's {keyword!r} at {place}")
        return patched

    def flatten(self, body: bytes) -> dict[str, Cell]:
        return self._codec.flatten(body)

    def _breaches(self, body: bytes) -> set[tuple[str, str]]:
        try:
            errors = self._validator.iter_errors(json.loads(body, strict=False))
            return {(error.json_path, str(error.validator)) for error in errors}
        except Exception as error:  # a faulty schema can make jsonschema raise nearly anything
            raise Unwritable(f"the JSON Schema cannot be applied: {error}") from error


def _by_address(references: dict[str, str], root: object) -> dict[str, str]:
    """Add the addresses that relative names have under the schema's own `$id`."""
    base = root.get("$id") if isinstance(root, dict) else None
    if not isinstance(base, str):
        return references
    return references | {urljoin(base, name): text for name, text in references.items()}
