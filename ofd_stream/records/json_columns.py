"""The fast path from JSON records to columns: msgspec decodes the wanted fields and skips the rest.

No Python code runs per record unless a field holds something other than text. A record that this
path cannot vouch for is handed back, to be read by `json_text.parse`, which is also its oracle.
"""

from collections.abc import Sequence
from itertools import chain
from typing import Any

import msgspec
from msgspec.structs import astuple

from ofd_stream.records.paths import KeyPath, splits
from ofd_stream.values import OPAQUE, TYPED, Cell, from_literal

_MOST_DOTS = 6  # a name with n dots can be read in 2**n ways
_CONSTANTS = {True: from_literal("true"), False: from_literal("false")}


def _readings(field: str) -> list[KeyPath]:
    """Return the key paths that the name can stand for, in the order that `paths.find` tries."""
    nested = [(key, *path) for key, rest in splits(field) for path in _readings(rest)]
    return [(field,), *nested]


class _Level:
    """The wanted keys of one object, as a Struct whose attributes are in the keys' order."""

    def __init__(self, paths: Sequence[KeyPath], loose: set[KeyPath], at: KeyPath = ()) -> None:
        self.keys = list(dict.fromkeys(path[0] for path in paths))
        self.at = at
        self.children: dict[str, _Level] = {}
        attributes: list[tuple[str, Any, None]] = []
        for i, key in enumerate(self.keys):
            kind: Any = Any if (*at, key) in loose else str | None
            if below := [path[1:] for path in paths if path[0] == key and len(path) > 1]:
                if (key,) in paths:
                    raise ValueError("a key is wanted both as a value and as a parent")
                self.children[key] = _Level(below, loose, (*at, key))
                kind = self.children[key].struct | None
            attributes.append((f"f{i}", kind, None))
        names = {f"f{i}": key for i, key in enumerate(self.keys)}
        self.struct: Any = msgspec.defstruct("Level", attributes, rename=names, gc=False)
        self.empty = self.struct()

    def transpose(self, structs: list[Any], columns: dict[KeyPath, list[Any]]) -> None:
        """Add this level's columns, and those below it where any record has the parent."""
        flat = list(chain.from_iterable(map(astuple, structs)))
        for i, key in enumerate(self.keys):
            column = flat[i :: len(self.keys)]
            child = self.children.get(key)
            if child is None:
                columns[*self.at, key] = column
            elif any(column):
                child.transpose([struct or child.empty for struct in column], columns)


class ColumnReader:
    """Reads fixed fields. Each is taken for text, which is fastest, until a record says otherwise.

    `extras` are top-level keys that the caller wants to see as they were decoded.
    Raises ValueError for fields that a Struct cannot express.
    """

    def __init__(self, fields: Sequence[str], extras: Sequence[str]) -> None:
        if any(field.count(".") > _MOST_DOTS for field in fields):
            raise ValueError("too many dots")
        self._readings = [_readings(field) for field in fields]
        self._wanted = list(chain.from_iterable(self._readings))
        self._paths = [*self._wanted, *((key,) for key in extras)]
        self._extras = extras
        self._loose: set[KeyPath] = set(self._paths) - set(self._wanted)
        self._build()

    def _build(self) -> None:
        self._top = _Level(self._paths, self._loose)
        self._decode = msgspec.json.Decoder(self._top.struct, float_hook=from_literal).decode

    def read(
        self, payloads: Sequence[bytes]
    ) -> tuple[list[list[Cell]], dict[str, list[Any]], set[int]]:
        """Return a column for each field, one for each extra, and the rows that were not read.

        The caller must keep back records with the escape of NUL, which would pass for a type mark.
        """
        structs: list[Any] = []
        failed: set[int] = set()
        remaining = iter(payloads)
        while len(structs) < len(payloads):
            try:
                structs.extend(map(self._decode, remaining))  # keeps what came before a failure
            except (ValueError, RecursionError) as error:
                row = len(structs)
                if isinstance(error, msgspec.ValidationError) and self._loosen(payloads[row]):
                    return self.read(payloads)
                failed.add(row)
                structs.append(self._top.empty)
        found: dict[KeyPath, list[Any]] = {}
        self._top.transpose(structs, found)
        extras = {key: found[key,] for key in self._extras}
        columns = [self._column(paths, found, payloads, failed) for paths in self._readings]
        return columns, extras, failed

    def _loosen(self, payload: bytes) -> bool:
        """Stop taking for text the fields where this record has none; tell if there were any."""
        try:
            record = msgspec.json.decode(payload)
        except (ValueError, RecursionError):
            return False
        before = len(self._loose)
        for path in self._wanted:
            item = record
            for key in path:
                item = item.get(key) if isinstance(item, dict) else None
            if not isinstance(item, str | None):
                self._loose.add(path)
        if len(self._loose) == before:
            return False
        self._build()
        return True

    def _column(
        self,
        paths: list[KeyPath],
        found: dict[KeyPath, list[Any]],
        payloads: Sequence[bytes],
        failed: set[int],
    ) -> list[Cell]:
        merged: list[Cell] | None = None
        for path in paths:
            column = found.get(path)
            if column is None or (column[0] is None and column.count(None) == len(column)):
                continue
            if path in self._loose:
                column = _cells(column, payloads, failed)
            if merged is not None:
                column = [b if a is None else a for a, b in zip(merged, column, strict=True)]
            merged = column
        return merged or [None] * len(payloads)


def _cells(items: list[Any], payloads: Sequence[bytes], failed: set[int]) -> list[Cell]:
    """Return the cells of mixed items. Numbers with a fraction are cells already."""
    kinds = set(map(type, items))
    if kinds <= {str, type(None)}:
        return items
    if int in kinds and 0 in items:  # -0 was decoded as 0, and only the exact path can tell
        failed.update(i for i, item in enumerate(items) if item == 0 and b"-0" in payloads[i])
    if kinds == {int}:
        return [f"{TYPED}{item}" for item in items]
    return [
        item
        if item is None or (kind := type(item)) is str
        else f"{TYPED}{item}"
        if kind is int
        else _CONSTANTS[item]
        if kind is bool
        else OPAQUE
        for item in items
    ]
