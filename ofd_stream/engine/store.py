"""One partition's state in RocksDB, with the changelog offset that it reflects."""

from collections.abc import Iterable, Iterator
from pathlib import Path

from rocksdict import (
    BlockBasedOptions,
    Cache,
    Checkpoint,
    DBCompressionType,
    Options,
    Rdict,
    WriteBatch,
)

from ofd_stream.errors import InputError, OfdError

FORMAT = 1
_FORMAT_KEY = b"\x00format"
_OFFSET_KEY = b"\x00offset"
_FIRST_ENTRY = b"\x01"

# One cache for the process, so that memory does not grow with the partitions that it owns.
_BLOCK_CACHE = Cache(64 << 20)


class StoreError(OfdError):
    """RocksDB failed: the directory is corrupt, full, or open in another process."""


def _options() -> Options:
    table = BlockBasedOptions()
    table.set_bloom_filter(10, False)  # most look-ups of a new class then skip the disk
    table.set_block_cache(_BLOCK_CACHE)
    options = Options(raw_mode=True)
    options.create_if_missing(True)
    options.set_block_based_table_factory(table)
    options.set_compression_type(DBCompressionType.lz4())
    options.set_write_buffer_size(16 << 20)
    options.set_keep_log_file_num(2)
    return options


class ClassStore:
    """Bytes by key. Every method may raise StoreError; rocksdict has no error type of its own."""

    def __init__(self, path: Path) -> None:
        """Open or create the store. Raises InputError if a later release wrote it."""
        self.path = path
        try:
            path.mkdir(parents=True, exist_ok=True)
            self._db = Rdict(str(path), _options())
        except Exception as error:
            raise self._failure(error) from error
        stored = self.get(_FORMAT_KEY)
        if stored is None:
            self.write([(_FORMAT_KEY, b"%d" % FORMAT)])
        elif stored != b"%d" % FORMAT:
            self.close()
            raise InputError(
                f"{path} holds state of format {stored.decode(errors='replace')}, and this release "
                f"reads format {FORMAT}. Upgrade ofd-stream."
            )

    @property
    def offset(self) -> int:
        """The changelog offset from which to restore: 0 for a new store."""
        return int(self.get(_OFFSET_KEY) or 0)

    def get(self, key: bytes) -> bytes | None:
        return self.get_many([key])[0]

    def get_many(self, keys: list[bytes]) -> list[bytes | None]:
        try:
            found: list[bytes | None] = self._db[keys]  # type: ignore[index,assignment]
        except Exception as error:
            raise self._failure(error) from error
        return found

    def write(
        self, entries: Iterable[tuple[bytes, bytes | None]], offset: int | None = None
    ) -> None:
        """Store the entries (None deletes) and the next changelog offset, all or nothing."""
        batch = WriteBatch(raw_mode=True)
        for key, value in entries:
            if value is None:
                batch.delete(key)
            else:
                batch.put(key, value)
        if offset is not None:
            batch.put(_OFFSET_KEY, b"%d" % offset)
        try:
            self._db.write(batch)
        except Exception as error:
            raise self._failure(error) from error

    def scan(self, start: bytes = _FIRST_ENTRY, page: int = 1000) -> Iterator[tuple[bytes, bytes]]:
        """Yield entries in key order from `start`, holding no RocksDB iterator between pages."""
        while True:
            try:
                entries = self._page(start, page)
            except Exception as error:
                raise self._failure(error) from error
            yield from entries
            if len(entries) < page:
                return
            start = entries[-1][0] + b"\x00"

    def _page(self, start: bytes, size: int) -> list[tuple[bytes, bytes]]:
        entries: list[tuple[bytes, bytes]] = []
        cursor = self._db.iter()
        try:
            cursor.seek(start)
            while len(entries) < size and cursor.valid():
                entries.append((cursor.key(), cursor.value()))
                cursor.next()
            cursor.status()  # `items` would take a damaged block for the end
        finally:
            del cursor  # in a traceback it would keep the store locked
        return entries

    def copy_to(self, path: Path) -> None:
        """Make `path` a copy of the store, with hard links where the file system has them."""
        try:
            Checkpoint(self._db).create_checkpoint(str(path))
        except Exception as error:
            raise self._failure(error) from error

    def close(self) -> None:
        try:
            self._db.close()
        except Exception as error:
            raise self._failure(error) from error

    def _failure(self, error: Exception) -> StoreError:
        return StoreError(f"cannot use the state in {self.path}: {error}")
