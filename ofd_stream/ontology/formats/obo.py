"""OBO flat files, versions 1.0 to 1.4. Only the tags that we need are parsed, so a flaw in
another cannot reject the file, and `import` lines are not followed.
"""

import re
from collections.abc import Iterator
from typing import TextIO

from ofd_stream.errors import InputError
from ofd_stream.ontology.formats.lines import bounded_lines
from ofd_stream.ontology.ids import from_iri
from ofd_stream.ontology.terms import Terms

_SCOPES = ("exact", "related", "broad", "narrow")
_SYNONYM_TAGS = {"synonym": "related"} | {f"{scope}_synonym": scope for scope in _SCOPES}
_TAGS = {"id", "name", "is_a", "instance_of", "is_obsolete", *_SYNONYM_TAGS}
_QUOTED = re.compile(r'"((?:[^"\\]++|\\.)*+)"\s*(\w*)')
# Names such as "3-{[amino]methyl}" and "Yahoo!" go unescaped in published files, so a comment
# or a list of qualifiers counts only after a space.
_TRAILER = re.compile(r"\s(?:!|\{[\w:/#.-]++\s*+=)")
_ESCAPE = re.compile(r"\\(.)")
_ESCAPED = {"n": "\n", "t": "\t", "W": " "}

_Clause = tuple[int, str, str]
"""A line's number, tag and value."""


def read_obo(text: TextIO, terms: Terms) -> None:
    spaces: dict[str, str] = {}
    for kind, start, clauses in _stanzas(text, terms):
        if not kind:
            declared = (value.split() for _, tag, value in clauses if tag == "idspace")
            spaces = {words[0]: words[1] for words in declared if len(words) > 1}
        elif kind in ("term", "instance"):
            _read_term(start, clauses, spaces, terms)


def _stanzas(text: TextIO, terms: Terms) -> Iterator[tuple[str, int, list[_Clause]]]:
    """Yield each stanza's kind, first line and needed clauses. The header has no kind."""
    kind, start = "", 1
    clauses: list[_Clause] = []
    for number, line in enumerate(bounded_lines(text, terms.source.path), 1):
        tag, _, value = line.partition(":")
        tag = tag.strip()
        if tag in _TAGS or tag == "idspace":
            clauses.append((number, tag, value.strip()))
        elif tag.startswith("[") and "]" in tag:
            yield kind, start, clauses
            kind, start, clauses = tag[1 : tag.index("]")].strip().lower() or "?", number, []
    yield kind, start, clauses


def _read_term(start: int, clauses: list[_Clause], spaces: dict[str, str], terms: Terms) -> None:
    path = terms.source.path
    ids = {_identifier(value, spaces) for _, tag, value in clauses if tag == "id"} - {""}
    if len(ids) != 1:
        raise InputError(
            f"{path}, line {start}: this term has {len(ids)} ids. Give each [Term] one `id:` line."
        )
    term = ids.pop()
    for number, tag, value in clauses:
        if tag in _SYNONYM_TAGS:
            quoted = _QUOTED.match(value)
            if not quoted:
                raise InputError(
                    f"{path}, line {number}: a synonym must be in straight double quotes, as in "
                    'synonym: "heart attack" EXACT [].'
                )
            scope = quoted[2].lower()
            scope = scope if scope in _SCOPES else _SYNONYM_TAGS[tag]
            terms.label(term, _unescape(quoted[1]), scope)
        elif tag == "name":
            terms.label(term, _plain(value), "name")
        elif tag == "is_obsolete":
            if _plain(value).lower() == "true":
                terms.leave_out(term)
        elif tag in ("is_a", "instance_of") and (parent := _identifier(value, spaces)):
            terms.parent(term, parent)


def _identifier(value: str, spaces: dict[str, str]) -> str:
    """Return the id that the same term has in the ontology's OWL edition."""
    name = _plain(value.partition("!")[0])
    prefix, colon, local = name.partition(":")
    return from_iri(spaces[prefix] + local if colon and prefix in spaces else name)


def _plain(value: str) -> str:
    trailer = _TRAILER.search(value)
    return _unescape(value[: trailer.start()] if trailer else value).strip()


def _unescape(text: str) -> str:
    return _ESCAPE.sub(lambda m: _ESCAPED.get(m[1], m[1]), text) if "\\" in text else text
