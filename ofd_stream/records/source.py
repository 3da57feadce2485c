"""An input file as bytes that can be read again and again: pipes and gzip are spooled to disk."""

import gzip
import os
import shutil
import sys
import tempfile
import zlib
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from ofd_stream.errors import InputError
from ofd_stream.limits import MIB, bomb_message, is_bomb

STANDARD_STREAM = "-"


@dataclass(frozen=True, slots=True)
class Source:
    """The stream stays open, so the input can be replaced by the output while it is read."""

    name: str
    stream: IO[bytes]
    gzipped: bool = False

    @property
    def size(self) -> int:
        return os.fstat(self.stream.fileno()).st_size

    def read(self, offset: int, size: int) -> bytes:
        self.stream.seek(offset)
        return self.stream.read(size)


def spool(stack: ExitStack) -> IO[bytes]:
    """Return a nameless temporary file, which is gone however the process ends."""
    return stack.enter_context(tempfile.TemporaryFile())


def open_source(path: Path, stack: ExitStack) -> Source:
    """Open the file, or standard input for `-`. Closing `stack` releases it."""
    is_standard = str(path) == STANDARD_STREAM
    name = "standard input" if is_standard else str(path)
    try:
        stream: IO[bytes] = (
            sys.stdin.buffer if is_standard else stack.enter_context(path.open("rb"))
        )
    except OSError as error:
        raise InputError(f"{name} cannot be read: {error.strerror}.") from error
    if is_standard or not path.is_file():
        pipe, stream = stream, spool(stack)
        shutil.copyfileobj(pipe, stream, MIB)
        stream.flush()
    source = Source(name, stream)
    return _gunzip(source, stack) if source.read(0, 2) == b"\x1f\x8b" else source


def _gunzip(source: Source, stack: ExitStack) -> Source:
    plain = spool(stack)
    source.stream.seek(0)
    try:
        with gzip.GzipFile(fileobj=source.stream, mode="rb") as packed:
            while chunk := packed.read(MIB):
                plain.write(chunk)
                if is_bomb(source.stream.tell(), plain.tell()):
                    raise InputError(bomb_message(source.name))
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{source.name} is a damaged gzip file: {error}.") from error
    plain.flush()
    return Source(source.name, plain, gzipped=True)
