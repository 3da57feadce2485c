"""Writing an output file so that it appears whole or not at all."""

import gzip
import shutil
import sys
import tempfile
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import IO, cast

from ofd_stream.disk import replacing
from ofd_stream.errors import InputError
from ofd_stream.limits import MIB
from ofd_stream.records.options import Format, named_format
from ofd_stream.records.source import STANDARD_STREAM, Source


@contextmanager
def open_output(path: Path, source: Source, formats: Collection[Format]) -> Iterator[IO[bytes]]:
    """Yield a stream for the cleaned form of `source`, whose name may claim any of `formats`."""
    claimed = named_format(path)
    if claimed and claimed not in formats and claimed != named_format(Path(source.name)):
        actual = next(iter(formats))
        raise InputError(
            f"{path} is named as {claimed}, but the output keeps the format of {source.name}, "
            f"which is {actual}. Give it a name that ends in .{actual}."
        )
    is_standard = str(path) == STANDARD_STREAM
    is_text = not {"parquet", "xlsx"}.intersection(formats)
    if path.suffix.lower() == ".gz" and not is_text:
        raise InputError(f"{path}: this format has its own compression. Drop the .gz.")
    with ExitStack() as stack:
        is_device = is_standard or (path.exists() and not path.is_file() and not path.is_dir())
        stream = stack.enter_context(_deferred(path) if is_device else replacing(path))
        if path.suffix.lower() == ".gz" or (source.gzipped and is_standard and is_text):
            packer = gzip.GzipFile("", "wb", compresslevel=6, fileobj=stream, mtime=0)
            stream = cast(IO[bytes], stack.enter_context(packer))
        yield stream


@contextmanager
def _deferred(path: Path) -> Iterator[IO[bytes]]:
    """Hold back what goes to a pipe, whose reader could not tell half a table from a whole one."""
    with tempfile.TemporaryFile() as held:
        yield held
        held.seek(0)
        if str(path) == STANDARD_STREAM:
            shutil.copyfileobj(held, sys.stdout.buffer, MIB)
            sys.stdout.buffer.flush()
        else:
            with path.open("wb") as device:
                shutil.copyfileobj(held, device, MIB)
