"""Where curation keeps its rows: bytes under ordered keys, with typed views that batch writes."""

import hashlib
import json
from collections.abc import Iterator
from typing import Generic, Protocol, TypeVar

import msgspec

_Row = TypeVar("_Row")


class Shelf(Protocol):
    """A Faust table on Kafka; SQLite otherwise."""

    def get(self, key: str) -> bytes | None: ...

    def put(self, key: str, data: bytes | None) -> None:
        """Store a row; None deletes it."""

    def scan(self, prefix: str) -> Iterator[tuple[str, bytes]]:
        """Yield the rows whose keys start so, in key order."""


def digest(*parts: object) -> str:
    """Return a short key for data of any length."""
    return hashlib.blake2b(json.dumps(parts).encode(), digest_size=10).hexdigest()


class Rows(Generic[_Row]):
    """The rows of one type. Change a row in place: `flush` writes those that differ, once each."""

    def __init__(self, shelf: Shelf, group: str, kind: type[_Row]) -> None:
        self._shelf, self._prefix = shelf, group + "/"
        self._decode = msgspec.json.Decoder(kind).decode
        self._stored: dict[str, bytes | None] = {}
        self._open: dict[str, _Row | None] = {}
        self._added: dict[str, list[str]] = {}

    def get(self, name: str) -> _Row | None:
        if name not in self._open:
            data = self._stored[name] = self._shelf.get(self._prefix + name)
            self._open[name] = None if data is None else self._decode(data)
        return self._open[name]

    def put(self, name: str, row: _Row | None) -> None:
        if self.get(name) is None:
            self._added.setdefault(name.partition("/")[0], []).append(name)
        self._open[name] = row

    def under(self, parent: str) -> list[str]:
        """Return the names `parent/...`, with those that were put since the last flush."""
        stored = (
            key[len(self._prefix) :] for key, _ in self._shelf.scan(f"{self._prefix}{parent}/")
        )
        return list(dict.fromkeys([*stored, *self._added.get(parent, ())]))

    def read(self, name: str) -> _Row | None:
        """Return a flushed row that is not to be changed."""
        data = self._shelf.get(self._prefix + name)
        return None if data is None else self._decode(data)

    def read_all(self) -> Iterator[tuple[str, _Row]]:
        for key, data in self._shelf.scan(self._prefix):
            yield key[len(self._prefix) :], self._decode(data)

    def flush(self) -> None:
        for name, row in self._open.items():
            data = None if row is None else msgspec.json.encode(row)
            if data != self._stored[name]:
                self._shelf.put(self._prefix + name, data)
        self._stored, self._open, self._added = {}, {}, {}
