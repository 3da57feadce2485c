"""A shelf in SQLite, which lets a page and a command share one state directory."""

import sqlite3
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from ofd_stream.errors import OfdError


class SqliteShelf:
    """In memory unless it has a path."""

    def __init__(self, path: Path | None = None) -> None:
        self._path = path
        self._version = None
        try:
            self._db = sqlite3.connect(path or ":memory:", timeout=60, isolation_level=None)
            self._db.execute(
                "CREATE TABLE IF NOT EXISTS shelf (key TEXT PRIMARY KEY, data BLOB) WITHOUT ROWID"
            )
        except sqlite3.Error as error:
            raise self._failure(error) from error

    def get(self, key: str) -> bytes | None:
        row = self._db.execute("SELECT data FROM shelf WHERE key = ?", (key,)).fetchone()
        return row[0] if row else None

    def put(self, key: str, data: bytes | None) -> None:
        if data is None:
            self._db.execute("DELETE FROM shelf WHERE key = ?", (key,))
        else:
            self._db.execute("REPLACE INTO shelf VALUES (?, ?)", (key, data))

    def scan(self, prefix: str) -> Iterator[tuple[str, bytes]]:
        query = "SELECT key, data FROM shelf WHERE key >= ? AND key < ? ORDER BY key"
        return self._db.execute(query, (prefix, prefix + "\U0010ffff"))

    @contextmanager
    def transaction(self) -> Iterator[bool]:
        """Lock out other writers. Yields whether earlier reads may be out of date."""
        try:
            self._db.execute("BEGIN IMMEDIATE")
            with self._db:
                known, self._version = self._version, None
                (version,) = self._db.execute("PRAGMA data_version").fetchone()
                yield version != known
            self._version = version
        except sqlite3.Error as error:
            raise self._failure(error) from error

    def close(self) -> None:
        self._db.close()

    def _failure(self, error: sqlite3.Error) -> OfdError:
        return OfdError(f"cannot use the review state in {self._path}: {error}")
