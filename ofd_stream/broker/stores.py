"""A worker's stores on disk. They are only a cache of the changelog, so any can be thrown away."""

import logging
import shutil
import time
from contextlib import suppress
from pathlib import Path

from ofd_stream.broker.station import Station
from ofd_stream.engine.store import ClassStore, StoreError
from ofd_stream.errors import OfdError

log = logging.getLogger(__name__)

_PREFIX = "changelog-"
_STAMP_KEY = b"\x00current"
_DISK_FULL = ("no space left", "quota exceeded", "file too large")


class Stores:
    """Kept under the changelog's topic id, so that none outlives a reset."""

    def __init__(self, station: Station) -> None:
        self._station = station
        self._root = station.slot.path / (_PREFIX + station.layout.changelog_id)
        self._rebuilding: set[int] = set()
        for stale in station.slot.path.glob(_PREFIX + "*"):
            if stale != self._root:
                log.info("removing %s, the state of an earlier changelog", stale)
                shutil.rmtree(stale, ignore_errors=True)

    def open(self, partition: int, changelog_end: int) -> ClassStore:
        """Return the partition's store; an empty one if what was there cannot be trusted."""
        while True:
            store = None
            try:
                store = ClassStore(self._path(partition))
                if store.offset > changelog_end:
                    raise StoreError(f"the state in {store.path} is ahead of its changelog")
                if not store.offset:
                    store.write([stamp()])
                elif self._may_miss_deletions(store):
                    log.info("rebuilding %s, which is too old to catch up", store.path)
                    store.close()
                    shutil.rmtree(store.path)
                    continue
                return store
            except StoreError as error:
                if store is not None:
                    close_quietly(store)
                self.set_aside(partition, error)

    def _may_miss_deletions(self, store: ClassStore) -> bool:
        """Compaction removes tombstones in the end. The margin is for clocks that differ."""
        age = time.time() - float(store.get(_STAMP_KEY) or 0)
        return age > 0.9 * self._station.layout.tombstone_seconds

    def set_aside(self, partition: int, error: StoreError) -> None:
        """Clear the way for a restore of a closed store. Raises OfdError if that cannot help."""
        if any(sign in str(error).lower() for sign in _DISK_FULL) or partition in self._rebuilding:
            raise OfdError(
                f"{error}. Make room on the disk, or mend it, and start the worker again. "
                "Nothing is lost: the changelog has the state."
            )
        path = self._path(partition)
        aside = path.with_suffix(".damaged")
        log.error("%s. Moving it to %s and restoring it from the changelog.", error, aside)
        self._station.metrics.discarded_stores.inc()
        self._rebuilding.add(partition)
        shutil.rmtree(aside, ignore_errors=True)
        with suppress(FileNotFoundError):
            path.rename(aside)

    def proved_sound(self, partition: int) -> None:
        self._rebuilding.discard(partition)

    def _path(self, partition: int) -> Path:
        return self._root / str(partition)


def stamp() -> tuple[bytes, bytes]:
    """Return the entry that says a store is current now. Opening or copying changes file times."""
    return _STAMP_KEY, b"%.3f" % time.time()


def close_quietly(store: ClassStore) -> None:
    try:
        store.close()
    except StoreError as error:
        log.debug("%s", error)
