"""XML as people write it, rewritten as the plain XML that the RDF parser reads safely.

Expat expands internal entities, joins CDATA sections and notices a file that is cut short. The RDF
parser does none of these reliably, and does not bound entities. Line numbers are kept.
"""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import NoReturn, TextIO
from xml.parsers import expat

from ofd_stream.errors import InputError
from ofd_stream.limits import MAX_NESTING
from ofd_stream.ontology import limits
from ofd_stream.ontology.formats.feeds import chunks

_REFERENCE = re.compile(r"&([^\s&;#]+);")
_SPECIAL = re.compile(r'[&<>"\r]')
_ESCAPED = {"&": "&amp;", "<": "&lt;", ">": "&gt;", '"': "&quot;", "\r": "&#13;"}
_GROWTH, _ALLOWANCE = 20, 1 << 20
# Prose, where stray markup is common, and axiom annotations, which are most of an OBO export.
_UNNEEDED = {"Axiom", "hasDbXref", "IAO_0000115", "comment", "definition", "description"}
_UNNEEDED |= {"example", "note", "scopeNote", "historyNote", "editorialNote", "changeNote"}


def plain_xml(text: TextIO, path: Path) -> Iterator[str]:
    """Yield the document without DTD, entities or comments. Raises InputError."""
    rewriter = _Rewriter(path)
    for number, chunk in enumerate(chunks(text)):
        # XML allows nothing before its declaration, but pasted files often have a blank line.
        yield rewriter.rewrite(chunk if number else _declaration_first(chunk))
    yield rewriter.rewrite("")


def _declaration_first(chunk: str) -> str:
    return re.sub(r"\A(\s+)(<\?xml[^>]*>)", r"\2\1", chunk)


def _escape(text: str) -> str:
    return _SPECIAL.sub(lambda special: _ESCAPED[special[0]], text)


class _Rewriter:
    def __init__(self, path: Path) -> None:
        self._path = path
        self._out: list[str] = []
        self._read = self._written = self._depth = 0
        self._skipping = 0
        """The depth of the unneeded element that we are in."""
        self._entities: dict[str, int] = {}
        self._referenced: set[str] = set()
        self._parser = parser = expat.ParserCreate("utf-8")
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.CharacterDataHandler = self._text
        parser.EntityDeclHandler = self._declare
        parser.ExternalEntityRefHandler = parser.SkippedEntityHandler = self._external

    def rewrite(self, chunk: str) -> str:
        """Take the next piece, or "" at the end."""
        data = chunk.encode()
        self._read += len(data)
        try:
            self._parser.Parse(data, not data)
        except expat.ExpatError as error:
            self._refuse(f"not well-formed XML: {expat.ErrorString(error.code)}. Mend the file")
        if self._read - self._parser.CurrentByteIndex > limits.TOKEN_CHARS:
            self._refuse(f"a tag is longer than the limit of {limits.TOKEN_CHARS:,} bytes")
        plain = "".join(self._out)
        self._out.clear()
        return plain

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > MAX_NESTING:
            self._refuse(f"elements are nested deeper than the limit of {MAX_NESTING}")
        if self._depth == 1:
            self._check_root(name)
            self._out.append("\n" * (self._parser.CurrentLineNumber - 1))
        elif not self._skipping and name.rpartition(":")[2] in _UNNEEDED:
            self._skipping = self._depth
        pairs = "".join([f' {key}="{_escape(value)}"' for key, value in attributes.items()])
        self._write(f"<{name}{pairs}>")

    def _end(self, name: str) -> None:
        self._write(f"</{name}>")
        if self._skipping == self._depth:
            self._skipping = 0
        self._depth -= 1

    def _text(self, text: str) -> None:
        self._write(_escape(text))

    def _write(self, piece: str) -> None:
        self._written += len(piece)
        if self._written > self._read * _GROWTH + _ALLOWANCE:
            self._refuse(f"entities make the file more than {_GROWTH} times as large. Remove them")
        self._out.append("\n" * piece.count("\n") if self._skipping else piece)

    def _check_root(self, name: str) -> None:
        if name.rpartition(":")[2] == "Ontology":
            self._refuse("this is OWL/XML, which is not read. Save it as RDF/XML or Turtle")
        if name.lower() == "html":
            self._refuse("this is a web page. Download the ontology's raw file")

    def _declare(self, name: str, _is_parameter: bool, value: str | None, *_: object) -> None:
        references = _REFERENCE.findall(value or "")
        self._referenced.update(references)
        if name in self._referenced:
            self._refuse(f"the entity {name!r} is used before it is declared. Declare it first")
        size = len(value or "") + sum(self._entities.get(other, 0) for other in references)
        if size > limits.ENTITY_CHARS:
            self._refuse(
                f"the entity {name!r} expands past the limit of {limits.ENTITY_CHARS:,} "
                "characters. Remove it"
            )
        self._entities[name] = size

    def _external(self, *_: object) -> NoReturn:
        self._refuse("an entity comes from another file, and those are never read. Put its text in")

    def _refuse(self, cause: str) -> NoReturn:
        raise InputError(f"{self._path}, line {self._parser.CurrentLineNumber}: {cause}.") from None
