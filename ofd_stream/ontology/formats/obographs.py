"""OBO Graphs JSON, streamed: one pass for the nodes and one for the edges."""

from collections.abc import Iterator
from typing import Any, TextIO, TypeVar

import ijson
import msgspec

from ofd_stream.errors import InputError
from ofd_stream.ontology.formats.feeds import Feed, json_chunks, printable
from ofd_stream.ontology.formats.vocabulary import RDFS, SYNONYM_SCOPES, THING
from ofd_stream.ontology.ids import from_iri
from ofd_stream.ontology.terms import Terms


class _Synonym(msgspec.Struct):
    val: str | None = None
    pred: str | None = None


class _Meta(msgspec.Struct):
    synonyms: list[_Synonym] | None = None
    deprecated: Any = False


class _Node(msgspec.Struct):
    id: str
    lbl: str | None = None
    type: str | None = None
    meta: _Meta | None = None


class _Edge(msgspec.Struct):
    sub: str = ""
    pred: str = ""
    obj: str = ""


_SCOPES = {name.lower(): scope for name, scope in SYNONYM_SCOPES.items()}
_Item = TypeVar("_Item", _Node, _Edge)


def read_obographs(text: TextIO, terms: Terms) -> None:
    for node in _items(text, "nodes", _Node, terms):
        term, meta = from_iri(node.id), node.meta or _Meta()
        if node.type == "PROPERTY" or meta.deprecated in (True, "true"):
            terms.leave_out(term)
            continue
        terms.label(term, node.lbl or "", "name")
        for synonym in meta.synonyms or ():
            scope = _SCOPES.get((synonym.pred or "").rpartition("#")[2].strip().lower(), "related")
            terms.label(term, synonym.val or "", scope)
    for edge in _items(text, "edges", _Edge, terms):
        if edge.pred in ("is_a", RDFS + "subClassOf") and edge.obj not in ("", THING):
            terms.parent(from_iri(edge.sub), from_iri(edge.obj))


def _items(text: TextIO, key: str, kind: type[_Item], terms: Terms) -> Iterator[_Item]:
    path = terms.source.path
    text.seek(0)
    feed = Feed(json_chunks(text, path))
    try:
        for item in ijson.items(feed, f"graphs.item.{key}.item"):
            yield msgspec.convert(item, kind)
    except (ijson.JSONError, ValueError, ArithmeticError) as error:
        feed.check()
        raise InputError(
            f"{path}, {feed.place}: not valid OBO Graphs JSON (reading its {key}): "
            f"{printable(error)}. Mend the file, or download it again if it is cut short."
        ) from None
    feed.check()
