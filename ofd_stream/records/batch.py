"""What the engine sees of a run of records, whatever their format."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import AbstractContextManager
from dataclasses import dataclass, field
from pathlib import Path
from typing import Protocol, TypeAlias

from ofd_stream.table import Table
from ofd_stream.values import Cell, Value

Changes: TypeAlias = Mapping[int, Mapping[str, Value]]
"""Row of a batch -> field -> the value to write. An empty one is null, where there is such."""


@dataclass(frozen=True, slots=True)
class Unreadable:
    """Why a record cannot be read, and its bytes."""

    code: str
    reason: str
    original: bytes


@dataclass(slots=True)
class Batch:
    """The wanted fields of `rows` records, by column.

    Every record has a row. One that is unreadable or must pass untouched is OPAQUE throughout.
    """

    rows: int
    columns: Mapping[str, Sequence[Cell]]
    unreadable: dict[int, Unreadable] = field(default_factory=dict)


class Codec(Protocol):
    """Reads and rewrites the values of Kafka records."""

    def decode(self, payloads: Sequence[bytes | None], fields: Sequence[str]) -> Batch:
        """Read the fields. Raises only `RegistryUnavailable`, after which the call is repeated."""

    def patch(self, payload: bytes, changes: Mapping[str, Value]) -> bytes:
        """Return the record with these fields set and all else as it was.

        Raises `Unwritable` if its schema or shape cannot hold a value.
        """

    def can_write(self, payload: bytes, field: str, value: Value) -> bool:
        """Tell whether `patch` can set the field of a record that `decode` has read."""
        try:
            self.patch(payload, {field: value})
        except Unwritable:
            return False
        return True

    def flatten(self, payload: bytes | None) -> dict[str, Cell]:
        """Return every scalar of a record by dotted path; nothing if it is no evidence."""


class RegistryUnavailable(Exception):
    """The schema registry did not answer. The records are fine: try again."""


class Unwritable(Exception):
    """A record cannot hold a repair, so it is left as it is."""


class FileBatch(Protocol):
    """A batch from a file, which remembers its source so that it can be written back."""

    @property
    def batch(self) -> Batch: ...

    def line(self, row: int) -> int | None:
        """Return the line (or sheet row) on which the record starts, counted from 1."""

    def flatten(self, row: int) -> dict[str, Cell]:
        """Return every scalar of the record by field name."""

    def can_write(self, row: int, field: str, value: Value) -> bool:
        """Tell whether the record's shape, type and encoding can hold the value."""


class TableWriter(Protocol):
    def write(self, batch: FileBatch, changes: Changes) -> None:
        """Append every record of the batch, the unreadable ones as they came."""


class TableFile(Protocol):
    """An open table file. It can be read more than once, each time from the start."""

    @property
    def name(self) -> str: ...

    @property
    def progress(self) -> float:
        """The share of the file that the current pass has read."""

    def batches(self, fields: Sequence[str], size: int) -> Iterator[FileBatch]:
        """Yield up to `size` records at a time, with columns named as in `fields`.

        Raises InputError, with the nearest name, for a field that no record has.
        """

    def load(self, fields: Sequence[str] | None = None, limit: int | None = None) -> Table:
        """Read the fields (default: all) of the first `limit` records, rows as in `batches`."""

    def payloads(self) -> Iterator[tuple[int | None, bytes | Unreadable]]:
        """Yield each record's line and its JSON text: a table's row as an object."""

    def writer(self, path: Path) -> AbstractContextManager[TableWriter]:
        """Write this file's format and dialect to `path` (`-`: stdout), atomically on success."""
