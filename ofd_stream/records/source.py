"""An input file as bytes that can be read again and again: pipes and gzip are spooled to disk."""

import os
import shutil
import sys
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import IO

from ofd_stream.disk import GZIP, spool, unpacked
from ofd_stream.errors import InputError
from ofd_stream.limits import MIB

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
    if source.read(0, 2) != GZIP:
        return source
    plain = spool(stack)
    plain.writelines(unpacked(stream, name))
    plain.flush()
    return Source(name, plain, gzipped=True)
