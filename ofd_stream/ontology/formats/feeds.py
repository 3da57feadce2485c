"""Byte streams for the compiled parsers, checked on the way for what would exhaust them."""

import io
import re
from collections.abc import Iterator
from itertools import accumulate
from pathlib import Path
from typing import TYPE_CHECKING, TextIO

from ofd_stream.errors import InputError
from ofd_stream.limits import MAX_NESTING
from ofd_stream.ontology import limits

if TYPE_CHECKING:
    from _typeshed import WriteableBuffer

CHUNK_CHARS = 1 << 16
_ESCAPE = re.compile(r"\\.", re.DOTALL)
_NO_BRACKET = bytes(set(range(256)) - set(b"[]{}"))
_STEP = dict(zip(b"[{]}", (1, 1, -1, -1), strict=True))


class Feed(io.RawIOBase):
    """Text as a UTF-8 stream. A fault in the text ends the stream and is kept for `check`,
    because a compiled parser would wrap it in an error of its own.
    """

    def __init__(self, chunks: Iterator[str]) -> None:
        self._chunks = chunks
        self._pending = memoryview(b"")
        self._fault: InputError | UnicodeError | None = None
        self._lines = (1, 1)

    @property
    def place(self) -> str:
        """The lines that were read last, for a parser that does not say where it stopped."""
        return "lines {} to {}".format(*self._lines)

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: "WriteableBuffer") -> int:
        try:
            while not self._pending:
                chunk = next(self._chunks)
                self._lines = self._lines[1], self._lines[1] + chunk.count("\n")
                self._pending = memoryview(chunk.encode())
        except StopIteration:
            return 0
        except (InputError, UnicodeError) as fault:
            self._fault = fault
            return 0
        target = memoryview(buffer)
        size = min(len(target), len(self._pending))
        target[:size] = self._pending[:size]
        self._pending = self._pending[size:]
        return size

    def check(self) -> None:
        """Raise the fault that ended the stream early, if one did."""
        if self._fault:
            raise self._fault


def chunks(text: TextIO) -> Iterator[str]:
    return iter(lambda: text.read(CHUNK_CHARS), "")


def json_chunks(text: TextIO, path: Path) -> Iterator[str]:
    """Yield a JSON text in pieces. Raises InputError if it is too deep or a string too long."""
    depth, in_string, string_chars, carry, line = 0, False, 0, "", 1
    for chunk in chunks(text):
        plain = _ESCAPE.sub("", carry + chunk)
        carry = "\\" if plain.endswith("\\") else ""
        parts = plain.split('"')
        brackets = "".join(parts[in_string::2]).encode().translate(None, _NO_BRACKET)
        depths = list(accumulate(map(_STEP.__getitem__, brackets), initial=depth))
        depth = depths[-1]
        in_string ^= len(parts) % 2 == 0
        string_chars = string_chars + len(chunk) if in_string and len(parts) == 1 else 0
        if max(depths) > MAX_NESTING or string_chars > limits.TOKEN_CHARS:
            raise InputError(
                f"{path}, from line {line}: the JSON passes a limit of {MAX_NESTING} levels or "
                f"{limits.TOKEN_CHARS:,} characters in a string. Check that it is an ontology."
            )
        line += chunk.count("\n")
        yield chunk


def turtle_chunks(text: TextIO, path: Path) -> Iterator[str]:
    """Yield Turtle or N-Triples in pieces. Raises InputError at nesting that no ontology has.

    The parser overflows its stack on deeply nested triple terms, and holds every open bracket.
    Marks are counted in strings too, so the limits are wide.
    """
    triple_terms, unclosed, tail = 0, 0, ""
    for chunk in chunks(text):
        triple_terms += (tail + chunk).count("<<(")
        tail = chunk[-2:]
        unclosed += sum(map(chunk.count, "[(<{")) - sum(map(chunk.count, "])>}"))
        if triple_terms > limits.TRIPLE_TERMS or unclosed > limits.OPEN_BRACKETS:
            raise InputError(
                f"{path} passes a limit of {limits.TRIPLE_TERMS:,} triple terms, `<<( )>>`, or "
                f"{limits.OPEN_BRACKETS:,} open brackets. Check that it is an ontology."
            )
        yield chunk


def printable(error: Exception) -> str:
    """Return a parser's message, which may quote the file, as one short and harmless line."""
    message = error.args[0] if error.args else type(error).__name__
    text = message.decode(errors="replace") if isinstance(message, bytes) else str(message)
    return "".join(c if c.isprintable() else "?" for c in " ".join(text[:600].split()))[:300]
