"""Side topics as JSON Lines files."""

import fcntl
import os
import shutil
import tempfile
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import IO, TypeVar

from pydantic import BaseModel

from ofd_stream import events
from ofd_stream.disk import replacing
from ofd_stream.errors import InputError

_Model = TypeVar("_Model", bound=BaseModel)


def lines(items: Iterable[BaseModel]) -> bytes:
    return b"".join([events.encode(item) + b"\n" for item in items])


def append(path: Path, source: IO[bytes]) -> None:
    """Add whole lines to a file that other processes read and append to."""
    with path.open("a+b") as file:
        fcntl.flock(file, fcntl.LOCK_EX)
        file.truncate(_whole_lines(file))
        shutil.copyfileobj(source, file)
        file.flush()
        os.fsync(file.fileno())


def _whole_lines(file: IO[bytes]) -> int:
    """Return the file's size without a last line that a crash has torn."""
    end = file.seek(0, os.SEEK_END)
    while end:
        start = file.seek(max(0, end - 65536))
        if (last := file.read(end - start).rfind(b"\n")) >= 0:
            return start + last + 1
        end = start
    return 0


def read(path: Path, kind: type[_Model]) -> Iterator[_Model]:
    """Yield a file's events; none if there is no file. Raises InputError with the line."""
    if not path.exists():
        return
    with path.open("rb") as file:
        for number, line in enumerate(file, 1):
            if line.endswith(b"\n") and line.strip():
                try:
                    yield events.decode(kind, line)
                except InputError as error:
                    raise InputError(f"{path}, line {number}: {error}") from None


class Spool:
    """A run's events by topic, held on disk until the run has succeeded."""

    def __init__(self, directory: Path) -> None:
        self._directory = directory
        self._files: dict[str, IO[bytes]] = {}

    def add(self, topic: str, items: Iterable[BaseModel]) -> None:
        self._file(topic).write(lines(items))

    def append_to(self, topic: str, path: Path) -> None:
        append(path, self._rewound(topic))

    def replace(self, topic: str, path: Path) -> None:
        with replacing(path) as file:
            shutil.copyfileobj(self._rewound(topic), file)

    def close(self) -> None:
        for file in self._files.values():
            file.close()

    def _rewound(self, topic: str) -> IO[bytes]:
        file = self._file(topic)
        file.seek(0)
        return file

    def _file(self, topic: str) -> IO[bytes]:
        if topic not in self._files:
            self._files[topic] = tempfile.TemporaryFile(dir=self._directory)  # noqa: SIM115
        return self._files[topic]
