"""Files that appear whole or not at all, and compressed input unpacked to disk."""

import gzip
import os
import shutil
import tempfile
import zlib
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO

from ofd_stream.errors import InputError
from ofd_stream.limits import MIB, bomb_message, is_bomb

GZIP = b"\x1f\x8b"


@contextmanager
def replacing(path: Path) -> Iterator[IO[bytes]]:
    """Yield a stream whose content takes the place of `path` unless the block raises."""
    target = path.resolve()  # a symbolic link keeps pointing at the file
    if target.exists() and not target.is_file():
        what = "a directory" if target.is_dir() else "not a regular file"
        raise InputError(f"{path} is {what}. Name a file for the output.")
    draft = target.with_name(f".{target.name[:40]}.{os.urandom(4).hex()}.tmp")
    try:
        stream = draft.open("xb")
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from error
    try:
        with stream:
            if target.exists():
                shutil.copymode(target, draft)
            yield stream
            stream.flush()
            os.fsync(stream.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def spool(stack: ExitStack) -> IO[bytes]:
    """Return a nameless temporary file, which is gone however the process ends."""
    return stack.enter_context(tempfile.TemporaryFile())


def unpacked(packed: IO[bytes], name: str) -> Iterator[bytes]:
    """Yield a gzip file's content. Raises InputError if it is damaged or a decompression bomb."""
    packed.seek(0)
    size = 0
    try:
        with gzip.GzipFile(fileobj=packed, mode="rb") as plain:
            while chunk := plain.read(MIB):
                size += len(chunk)
                if is_bomb(packed.tell(), size):
                    raise InputError(bomb_message(name))
                yield chunk
    except (gzip.BadGzipFile, EOFError, zlib.error) as error:
        raise InputError(f"{name} is a damaged gzip file: {error}.") from error
