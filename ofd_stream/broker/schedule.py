"""When a worker's keeper commits, and which of its partitions."""

import time
from collections import deque
from collections.abc import Callable, Iterable, Mapping

from ofd_stream.broker.settings import WorkerSettings

BYTES_AT_ONCE = 4 << 20
"""Verdicts wait for a commit, so partitions with more changes than this take turns."""
_CPU_SHARE = 0.05
"""Under load, commits move apart until they take this share of a core."""
_LONGEST_ROUND_SECONDS = 30.0


class Schedule:
    def __init__(
        self,
        settings: WorkerSettings,
        partitions: Iterable[int],
        clock: Callable[[], float] = time.monotonic,
    ) -> None:
        self._settings, self._clock = settings, clock
        self._turns = deque(partitions)
        self._due = clock() + settings.checkpoint_seconds

    def due(self, dirty: Mapping[int, int]) -> list[int]:
        """Return the partitions to commit now, given the bytes of changes that each has."""
        if self._clock() < self._due and sum(dirty.values()) < self._settings.checkpoint_bytes:
            return []
        chosen: list[int] = []
        size = 0
        for partition in self._turns:
            size += dirty[partition]
            if chosen and size > BYTES_AT_ONCE:
                break
            chosen.append(partition)
        return chosen

    def committed(self, partitions: list[int], cpu_seconds: float) -> None:
        """Note that the partitions from `due` have been committed, and what that took."""
        self._turns.rotate(-len(partitions))
        part = len(partitions) / len(self._turns)
        stretch = min(cpu_seconds / _CPU_SHARE, part * _LONGEST_ROUND_SECONDS)
        self._due = self._clock() + max(part * self._settings.checkpoint_seconds, stretch)
