"""An ontology file as text that can be read more than once, whatever it is stored as."""

import io
import os
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from functools import partial
from pathlib import Path
from typing import IO, TextIO

from ofd_stream.disk import GZIP, spool, unpacked
from ofd_stream.errors import InputError
from ofd_stream.limits import MIB
from ofd_stream.ontology import limits
from ofd_stream.ontology.source import OntologySource
from ofd_stream.text import detect_encoding

_REMEDY = "Save it as UTF-8, or name its encoding with the option `encoding`."
_XML_ENCODING = re.compile(rb"""\s*<\?xml[^>]*encoding\s*=\s*["'](?!utf)([\w.-]+)""", re.IGNORECASE)
_BINARY = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0", b"PAR1", b"BZh91", b"\xfd7zXZ", b"\x28\xb5\x2f\xfd")


@contextmanager
def open_source(source: OntologySource) -> Iterator[TextIO]:
    """Yield the text with its line ends as they are. Raises InputError, during reading too."""
    path = source.path
    with ExitStack() as stack:
        stream = _seekable(path, stack)
        head = stream.read(1024)
        if head.startswith(_BINARY):
            raise InputError(
                f"{path} is a workbook, Parquet or an archive. Save it as CSV, or unpack it."
            )
        declared = _XML_ENCODING.match(head)
        named = source.encoding or (declared[1].decode() if declared else None)
        encoding = detect_encoding(stream, str(path), _REMEDY, named)
        stream.seek(0)
        # These codecs skip the byte-order mark, after a seek too.
        codec = encoding.name
        if encoding.mark:
            codec = codec[:6] if encoding.is_wide else "utf-8-sig"
        text = io.TextIOWrapper(stream, codec, newline="")
        try:
            if "\0" in text.read(1024):
                raise InputError(f"{path} is not a text file: it holds NUL bytes. {_REMEDY}")
            text.seek(0)
            yield text
        except UnicodeDecodeError:
            line = _damaged_line(text)
            raise InputError(f"{path}, line {line}: not valid {encoding.name}. {_REMEDY}") from None


def _seekable(path: Path, stack: ExitStack) -> IO[bytes]:
    if re.match(r"(https?|ftp):/", str(path)):
        raise InputError(f"{path}: ontologies are never fetched. Download it and name the file.")
    try:
        stream: IO[bytes] = stack.enter_context(path.expanduser().open("rb"))
    except (OSError, ValueError, RuntimeError) as error:
        cause = getattr(error, "strerror", error)
        raise InputError(f"the ontology {path} cannot be read: {cause}.") from None
    if not stream.seekable():
        stream = _copy(iter(partial(stream.read, MIB), b""), path, stack)
    _check_size(os.fstat(stream.fileno()).st_size, path)
    is_gzip = stream.read(2) == GZIP
    stream.seek(0)
    return _copy(unpacked(stream, str(path)), path, stack) if is_gzip else stream


def _copy(chunks: Iterator[bytes], path: Path, stack: ExitStack) -> IO[bytes]:
    """Spool to disk, so that a bomb is refused before any of it is parsed."""
    copy = spool(stack)
    for chunk in chunks:
        copy.write(chunk)
        _check_size(copy.tell(), path)
    copy.seek(0)
    return copy


def _check_size(size: int, path: Path) -> None:
    if size > limits.FILE_BYTES:
        raise InputError(
            f"{path} is over the limit of {limits.FILE_BYTES >> 30} GiB. Use the part of it that "
            "the field needs."
        )


def _damaged_line(text: io.TextIOWrapper) -> int:
    text.seek(0)
    text.reconfigure(errors="replace", newline=None)
    line = 1
    while chunk := text.read(MIB):
        before, damage, _ = chunk.partition("\ufffd")
        line += before.count("\n")
        if damage:
            break
    return line
