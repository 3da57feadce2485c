"""Finding out how a text file is encoded, and reading small ones.

What a file marks or proves (a byte-order mark, valid UTF-8) is taken without a word. A code page
can only be guessed, so a guess comes with a warning, and without a good one the file is refused.
"""

import codecs
import io
import logging
import re
from collections.abc import Iterator
from pathlib import Path
from typing import IO, NamedTuple

from ofd_stream.errors import InputError
from ofd_stream.limits import MAX_TEXT_BYTES, MIB

log = logging.getLogger(__name__)

_MARKS = {  # UTF-32's little-endian mark starts with UTF-16's, so it comes first
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_CODE_PAGES = [
    *("cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "koi8_r", "cp874"),
    *("cp932", "euc_jp", "gb18030", "cp950", "cp949"),
]
_SAMPLE_LINES = 500
# What other code pages look like when they are read as Windows-1252: a run of accented letters,
# a symbol or a capital inside a word, or a byte that it does not define.
_NOT_WESTERN = (
    r"[À-ÿ]{4}|[^\x00-\x7f]{5}|[\ufffd]|[a-z][À-ÖØ-ÞŠŽŒŸ][a-z]"
    r"|[A-Za-z][‚ƒ„†‡ˆ‰‹›˜¡-¬¯±³¶¸¹¼-¿][a-z]|(?<![A-Za-z0-9])[ƒ†‡ˆ‰˜¤¦¨¬¯³¸¹¼-¾][a-z]"
)


class Encoding(NamedTuple):
    """A Python codec that writes no mark of its own, and the mark that the file starts with."""

    name: str
    mark: bytes = b""
    is_proven: bool = False
    """The whole file was seen to be valid."""

    @property
    def is_wide(self) -> bool:
        return self.name.startswith(("utf-16", "utf-32"))


def read_text(path: Path | str) -> str:
    """Return a small text file without its byte-order mark, and with every line end as `\\n`."""
    try:
        with Path(path).open("rb") as stream:
            data = stream.read(MAX_TEXT_BYTES + 1)
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror}.") from error
    if len(data) > MAX_TEXT_BYTES:
        raise InputError(f"{path} is over the limit of {MAX_TEXT_BYTES // MIB} MiB for its kind.")
    remedy = "Save it as UTF-8."
    encoding = detect_encoding(io.BytesIO(data), str(path), remedy)
    data = data[len(encoding.mark) :]
    try:
        text = data.decode(encoding.name)
    except UnicodeDecodeError as error:
        line = _unify(data[: error.start].decode(encoding.name, "replace")).count("\n") + 1
        raise InputError(f"{path}, line {line}: not valid {encoding.name}. {remedy}") from None
    if "\x00" in text:
        raise InputError(f"{path} is not a text file: it holds NUL bytes. {remedy}")
    return _unify(text)


def _unify(text: str) -> str:
    # Files that were joined with `cat` have a mark at the start of a later line.
    text = text.replace("\r\n", "\n").replace("\r", "\n")
    return text.replace("\n\ufeff", "\n").lstrip("\ufeff")


def detect_encoding(
    stream: IO[bytes], name: str, remedy: str, declared: str | None = None
) -> Encoding:
    """Return the encoding of a seekable stream, which may be read to its end.

    UTF-8 with a few damaged lines is still UTF-8. `remedy` ends any warning or error.
    """
    stream.seek(0)
    head = stream.read(4096)
    for mark, marked in _MARKS.items():
        if head.startswith(mark):
            if declared and not marked.startswith(_codec_name(declared)):
                raise InputError(f"{name} is marked as {marked}, not {declared}. Drop --encoding.")
            return Encoding(marked, mark)
    wide = _unmarked_wide(head)
    if declared:
        codec = _codec_name(declared)
        if codec in ("utf-16", "utf-32"):
            codec = wide if wide and wide.startswith(codec) else f"{codec}-le"
        return Encoding(codec)
    if wide:
        return Encoding(wide)
    if is_utf8(stream):
        return Encoding("utf-8", is_proven=True)
    return Encoding(_guess(stream, name, remedy))


def _codec_name(declared: str) -> str:
    try:
        name = codecs.lookup(declared).name.removesuffix("-sig")
        plain = b'\t\n\r ",;|\\u0041+-~{\x1b$B'
        if name.startswith(("utf-16", "utf-32")) or plain.decode(name) == plain.decode():
            return name
    except (LookupError, ValueError):
        pass
    raise InputError(f"The encoding {declared!r} is not supported. Try utf-8, utf-16 or cp1252.")


def _unmarked_wide(head: bytes) -> str | None:
    """Recognise UTF-16 and UTF-32 by the NUL bytes of their ASCII characters."""
    if b"\x00" not in head or len(head) < 4:
        return None
    zeros = [head[i::4].count(0) / len(head[i::4]) for i in range(4)]
    if zeros[2] > 0.9 and zeros[3] == 1 and zeros[0] < 0.1:
        return "utf-32-le"
    if zeros[1] > 0.9 and zeros[0] == 1 and zeros[3] < 0.1:
        return "utf-32-be"
    even, odd = zeros[0] + zeros[2], zeros[1] + zeros[3]
    if max(even, odd) > 0.2 and min(even, odd) < max(even, odd) / 4 and head.count(0) > 2:
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def is_utf8(stream: IO[bytes]) -> bool:
    """Tell whether all of a seekable stream is valid UTF-8."""
    stream.seek(0)
    decoder = codecs.getincrementaldecoder("utf-8")()
    try:
        while chunk := stream.read(MIB // 4):
            if not chunk.isascii() or decoder.getstate()[0]:
                decoder.decode(chunk)
        decoder.decode(b"", final=True)
    except UnicodeDecodeError:
        return False
    return True


def _lines(stream: IO[bytes]) -> Iterator[bytes]:
    stream.seek(0)
    while chunk := stream.read(MIB) + stream.readline(MIB):
        yield from chunk.splitlines()


def _guess(stream: IO[bytes], name: str, remedy: str) -> str:
    """Return the encoding of a stream that is not all UTF-8."""
    foreign: dict[int, bytes] = {}
    valid = number = 0
    for number, line in enumerate(_lines(stream), 1):
        if line.isascii():
            continue
        try:
            line.decode()
            valid += 1
        except UnicodeDecodeError as error:
            foreign[number] = line[max(0, error.start - 200) : error.start + 800]
            if len(foreign) == _SAMPLE_LINES:
                break
    if valid * 4 >= len(foreign):  # text in a code page is seldom valid UTF-8 by chance
        return "utf-8"
    code_page = _code_page(list(foreign.values()))
    first, line = next(iter(foreign.items()))
    if code_page is None:
        if len(foreign) <= max(1, number // 100):
            return "utf-8"
        raise InputError(f"{name}, line {first}: not UTF-8, and its encoding is unclear. {remedy}")
    word = re.search(r"\w{0,20}[^\x00-\x7f]+\w{0,20}", line.decode(code_page, "replace"))
    log.warning(
        "%s is not UTF-8, so it is read as %s: line %d has %r. Is that wrong? %s",
        *(name, code_page, first, word[0][:40] if word else "", remedy),
    )
    return code_page


def _code_page(lines: list[bytes]) -> str | None:
    odd = sum(bool(re.search(_NOT_WESTERN, line.decode("cp1252", "replace"))) for line in lines)
    if odd * 20 <= len(lines):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(b"\n".join(lines), cp_isolation=_CODE_PAGES).best()
    return best.encoding if best and best.chaos < 0.05 and best.coherence > 0.3 else None
