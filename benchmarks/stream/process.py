"""A measured child process: its log, CPU time and memory, all seen from outside."""

import time
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Self

import psutil

from benchmarks.stream.testbed import BenchmarkError
from ofd_stream.broker.local.tether import TetheredProcess

_THREAD_KINDS = {"rdk:": "librdkafka", "rocksdb": "RocksDB"}


def _family(pid: int) -> list[psutil.Process]:
    parent = psutil.Process(pid)
    return [parent, *parent.children(recursive=True)]


def cpu_seconds(pid: int) -> float:
    """Return the user and system time of a process and its descendants, living or not."""
    return sum(sum(process.cpu_times()[:4]) for process in _family(pid))


@contextmanager
def paused(pid: int) -> Iterator[None]:
    process = psutil.Process(pid)
    process.suspend()
    try:
        yield
    finally:
        process.resume()


class Process:
    def __init__(self, command: Sequence[str | Path], log: Path) -> None:
        self._log = log
        self._child = TetheredProcess(command, log)
        self._watched = psutil.Process(self._child.pid)
        self.pid = self._child.pid
        self._most_resident = 0

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self._child.stop()

    def wait_until(
        self, done: Callable[[], object], what: str, patience: float = 120, pause: float = 0.05
    ) -> None:
        deadline = time.monotonic() + patience
        while not done():
            self.require_alive(what)
            if time.monotonic() > deadline:
                raise self._failure(f"waited {patience:.0f} s for {what}")
            self.resident()
            time.sleep(pause)

    def wait_for_line(self, text: str, patience: float = 120) -> None:
        self.wait_until(lambda: text in self._output(), f"{text!r} in the log", patience, 0.005)

    def require_alive(self, what: str) -> None:
        if not self._child.running:
            raise self._failure(f"the process ended before {what}")

    def resident(self) -> int:
        """Return the bytes in memory now."""
        now = self._watched.memory_info().rss
        self._most_resident = max(self._most_resident, now)
        return now

    def peak_resident(self) -> int:
        """Return Linux's high-water mark, and elsewhere the largest of the samples."""
        with suppress(FileNotFoundError):
            status = Path(f"/proc/{self.pid}/status").read_text()
            return int(status.partition("VmHWM:")[2].split()[0]) << 10
        return self._most_resident

    def library_cpu_seconds(self) -> Counter[str]:
        """Return the CPU time of the libraries' own threads. Only Linux tells their names."""
        seconds: Counter[str] = Counter()
        for thread in self._watched.threads():
            with suppress(OSError):
                name = Path(f"/proc/{self.pid}/task/{thread.id}/comm").read_text()
                for prefix, kind in _THREAD_KINDS.items():
                    if name.startswith(prefix):
                        seconds[kind] += thread.user_time + thread.system_time
        return seconds

    def _output(self) -> str:
        return self._log.read_text(errors="replace")

    def _failure(self, what: str) -> BenchmarkError:
        last = "".join(f"\n  {line[-1000:]}" for line in self._output().splitlines()[-12:])
        return BenchmarkError(f"{what}. Its log ends:{last}")
