"""Which keys of a nested record a dotted field name stands for.

`a.b` is the key `"a.b"` if the record has a value there, and otherwise `b` inside `a`.
"""

from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any, TypeAlias

from ofd_stream.limits import MAX_NESTING

KeyPath: TypeAlias = tuple[str, ...]

BLOCKED = object()
"""Stands for a field whose path leads through something that is no object, such as an array."""


@lru_cache(maxsize=4096)
def splits(field: str) -> tuple[tuple[str, str], ...]:
    """Return each way to read the name as a key and the rest, the longest key first."""
    dots = [i for i, character in enumerate(field) if character == "."]
    return tuple((field[:i], field[i + 1 :]) for i in reversed(dots))


def find(record: Mapping[str, Any], field: str) -> Any:
    """Return what the field holds: None if it is null or absent, or else maybe BLOCKED."""
    item = record.get(field)
    if item is None:
        for key, rest in splits(field):
            parent = record.get(key)
            if parent is not None:
                item = find(parent, rest) if isinstance(parent, Mapping) else BLOCKED
                if item is not None:
                    break
    return item


def _places(record: Mapping[str, Any], field: str) -> Iterator[tuple[int, KeyPath]]:
    """Yield where the field could be: rank 0 has a value, 1 a null, 2 only a parent."""
    if field in record:
        yield int(record[field] is None), (field,)
    elif "." not in field:
        yield 2, (field,)
    for key, rest in splits(field):
        parent = record.get(key)
        if isinstance(parent, Mapping):
            yield from ((rank, (key, *path)) for rank, path in _places(parent, rest))
        elif parent is not None:
            yield 0, ()


def locate(record: Mapping[str, Any], field: str) -> KeyPath:
    """Return the keys under which to write the field. There are none if it has no parent."""
    return min(_places(record, field), key=lambda place: place[0], default=(0, ()))[1]


def leaves(record: Mapping[Any, Any], depth: int = 1) -> dict[str, Any]:
    """Return everything in the record that is no object, by the name that `find` knows it by."""
    found: dict[str, Any] = {}
    shadowed = False
    for key, item in record.items():
        if not isinstance(key, str):
            continue
        if isinstance(item, Mapping) and depth < MAX_NESTING:
            found.update((f"{key}.{name}", leaf) for name, leaf in leaves(item, depth + 1).items())
        else:
            found[key] = item
        shadowed = shadowed or "." in key
    return {name: find(record, name) for name in found} if shadowed else found
