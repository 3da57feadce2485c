"""Walking Avro's binary encoding, to read a record's cells and to find the bytes of one of them.

fastavro parses the schemas and is the oracle in the tests. It is not used on records: writing a
decoded record again can choose other union branches, and a few bytes can claim a billion items.
"""

import json
from collections.abc import Iterable, Iterator
from contextlib import suppress
from typing import Any, TypeAlias

import fastavro

from ofd_stream.limits import MAX_NESTING
from ofd_stream.records.avro_scalars import (
    NULL,
    Scalar,
    read_index,
    read_long,
    read_string,
    scalar,
    write_long,
)
from ofd_stream.records.batch import Unwritable
from ofd_stream.records.paths import KeyPath
from ofd_stream.values import EXACT, OPAQUE, Value, to_text

Node: TypeAlias = "Scalar | Record | Union | Blocks"


class TooDeep(ValueError):
    pass


class Record:
    def __init__(self) -> None:
        self.fields: list[tuple[str, Node]] = []
        self._depth = 0

    def read(self, data: bytes, position: int) -> tuple[dict[str, Any], int]:
        self._depth += 1  # only a record that contains itself can nest without end
        try:
            if self._depth > MAX_NESTING:
                raise TooDeep
            record = {}
            for name, node in self.fields:
                record[name], position = node.read(data, position)
            return record, position
        finally:
            self._depth -= 1

    def members(self, data: bytes, position: int) -> Iterator[tuple[Any, Node, int]]:
        """Yield each member's key, type and position."""
        for name, node in self.fields:
            yield name, node, position
            position = node.read(data, position)[1]


class Union:
    def __init__(self, branches: list[Node]) -> None:
        self.branches = branches
        # The first 64 branches are numbered by one byte, which saves a call for most fields.
        self._by_byte = {2 * index: branch.read for index, branch in enumerate(branches[:64])}

    def read(self, data: bytes, position: int) -> tuple[Any, int]:
        if read := self._by_byte.get(data[position]):
            return read(data, position + 1)
        index, position = read_index(data, position)
        return self.branches[index].read(data, position)


class Blocks:
    """A map, which is read as an object, or an array, which is only stepped over."""

    def __init__(self, item: Node, is_map: bool) -> None:
        self._item, self._is_map = item, is_map

    def read(self, data: bytes, position: int) -> tuple[Any, int]:
        entries: dict[Any, Any] = {}
        while True:
            count, position = self._count(data, position)
            if not count:
                return entries if self._is_map else OPAQUE, position
            for _ in range(count):
                start = position
                if self._is_map:
                    key, position = read_string(data, position)
                    entries[key], position = self._item.read(data, position)
                else:
                    position = self._item.read(data, position)[1]
                if position == start:  # items of no size, however many
                    break
                if position > len(data):
                    raise IndexError(position)

    def members(self, data: bytes, position: int) -> Iterator[tuple[Any, Node, int]]:
        while self._is_map:
            if read_long(data, position)[0] < 0:
                raise Unwritable("the map states its size in bytes, which a repair would change")
            count, position = read_long(data, position)
            if not count:
                return
            for _ in range(count):
                key, position = read_string(data, position)
                yield key, self._item, position
                position = self._item.read(data, position)[1]

    @staticmethod
    def _count(data: bytes, position: int) -> tuple[int, int]:
        count, position = read_long(data, position)
        return (count, position) if count >= 0 else (-count, read_long(data, position)[1])


def compile_schema(text: str, references: Iterable[str]) -> Node:
    """Return the walker of a schema, given those that it refers to in order of need."""
    parsed: dict[str, Any] = {}
    for reference in references:
        # A default is for readers of other versions, so a wrong one does not matter here.
        fastavro.parse_schema(_without_defaults(reference), parsed)
    root = fastavro.parse_schema(_without_defaults(text), parsed)
    named: dict[str, Node] = {}

    def build(schema: Any) -> Node:
        if isinstance(schema, list):
            return Union([build(branch) for branch in schema])
        if isinstance(schema, str):
            return named.get(schema) or build(parsed.get(schema, {"type": schema}))
        kind = schema["type"]
        if kind in ("record", "error"):
            record = named[schema["name"]] = Record()
            record.fields += [(field["name"], build(field["type"])) for field in schema["fields"]]
            return record
        if kind in ("array", "map"):
            return Blocks(build(schema["items" if kind == "array" else "values"]), kind == "map")
        return scalar(schema)

    return build(root)


def _without_defaults(text: str) -> Any:
    return json.loads(text, object_hook=lambda d: {k: v for k, v in d.items() if k != "default"})


def splice(root: Node, data: bytes, path: KeyPath, value: Value) -> bytes:
    """Return the encoded record with the scalar at `path` replaced. Raises Unwritable."""
    node, position = root, 0
    for key in path:
        if isinstance(node, Union):
            index, position = read_index(data, position)
            node = node.branches[index]
        members = node.members(data, position) if isinstance(node, Record | Blocks) else ()
        places = [(child, start) for name, child, start in members if name == key]
        if not places:
            raise Unwritable(f"the record's schema has no field {key!r}")
        node, position = places[-1]
    end = node.read(data, position)[1]
    return data[:position] + _encode(node, value, data, position) + data[end:]


def _encode(node: Node, value: Value, data: bytes, position: int) -> bytes:
    """Return bytes that read back as the value, in the old value's union branch if they can."""
    choices: list[tuple[bytes, Node]] = [(b"", node)]
    if isinstance(node, Union):
        choices = [(write_long(index), branch) for index, branch in enumerate(node.branches)]
        choices.insert(0, choices.pop(read_index(data, position)[0]))
    matching = None
    for prefix, branch in choices:
        if not value and branch is NULL:
            return prefix
        if isinstance(branch, Scalar) and branch.write:
            with suppress(ValueError, ArithmeticError):
                encoded = branch.write(to_text(value))
                cell = branch.read(encoded, 0)[0]
                if value and cell == value:
                    return prefix + encoded
                if cell not in (None, OPAQUE) and EXACT.key(cell) == EXACT.key(value):
                    matching = matching or prefix + encoded
    if matching is None:
        raise Unwritable(f"the field's Avro type cannot hold {to_text(value)!r}")
    return matching
