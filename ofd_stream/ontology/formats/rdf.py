"""SKOS and OWL in any RDF syntax. Triples are streamed and only labels and links are kept.

`owl:imports` is a triple like any other, and the parser has no means to load a JSON-LD context.
"""

import io
import re
from collections.abc import Iterator
from typing import TextIO
from urllib.parse import unquote

from pyoxigraph import BlankNode, Literal, NamedNode, Quad, RdfFormat, parse

from ofd_stream.errors import InputError
from ofd_stream.ontology.formats import vocabulary as words
from ofd_stream.ontology.formats.contexts import jsonld_chunks
from ofd_stream.ontology.formats.feeds import Feed, printable, turtle_chunks
from ofd_stream.ontology.formats.plain_xml import plain_xml
from ofd_stream.ontology.ids import BASE, FORMAT_URN, for_groups, from_iri
from ofd_stream.ontology.terms import Terms

# TriG and N-Quads are Turtle and N-Triples with named graphs allowed.
_SYNTAXES = {
    "turtle": ("Turtle", RdfFormat.TRIG, turtle_chunks),
    "ntriples": ("N-Triples", RdfFormat.N_QUADS, turtle_chunks),
    "rdfxml": ("RDF/XML", RdfFormat.RDF_XML, plain_xml),
    "jsonld": ("JSON-LD", RdfFormat.JSON_LD, jsonld_chunks),
}
_TYPE = words.RDF + "type"
_NARROWER = words.SKOS + "narrower"
_LITERAL_FORM = words.SKOS_XL + "literalForm"
_DEPRECATED = words.OWL + "deprecated"
_IN_SCHEME = (words.SKOS + "inScheme", words.SKOS + "topConceptOf")
_NEEDED = {_TYPE, _NARROWER, _LITERAL_FORM, _DEPRECATED, FORMAT_URN, *_IN_SCHEME}
_NEEDED |= {*words.LABEL_SCOPES, *words.UPWARD}
_BLANK = "\0"


def read_rdf(text: TextIO, terms: Terms, syntax: str) -> None:
    graph = _Graph(terms)
    for quad in _quads(text, terms, syntax):
        predicate = quad.predicate.value
        if predicate in _NEEDED and (subject := _node(quad.subject)):
            target = quad.object
            if isinstance(target, Literal):
                graph.text(subject, predicate, target)
            elif isinstance(target, NamedNode) and predicate == _TYPE:
                graph.kind(subject, target.value)
            elif node := _node(target):
                graph.link(subject, predicate, node)
    graph.finish()


def _node(node: object) -> str | None:
    if isinstance(node, NamedNode):
        return from_iri(node.value)
    return _BLANK + node.value if isinstance(node, BlankNode) else None


def _quads(text: TextIO, terms: Terms, syntax: str) -> Iterator[Quad]:
    path = terms.source.path
    name, rdf_format, pieces = _SYNTAXES[syntax]
    feed = Feed(pieces(text, path))
    try:
        # Lenient: a malformed link or language tag in the metadata is no reason to refuse.
        yield from parse(io.BufferedReader(feed), rdf_format, base_iri=BASE, lenient=True)
    except (SyntaxError, MemoryError, ValueError) as error:
        feed.check()
        cause = printable(error)
        if "LoadDocumentCallback" in cause:
            raise InputError(
                f"{path}: its @context is another document, and those are never fetched. Put the "
                "context itself into the file."
            ) from None
        line = getattr(error, "lineno", None)
        raise InputError(
            f"{path}, {f'line {line}' if line else feed.place}: not valid {name}: {cause}. "
            "Mend the file, or name its format with the option `format`."
        ) from None
    feed.check()


class _Graph:
    """Takes triples in any order; what needs two of them waits for `finish`."""

    def __init__(self, terms: Terms) -> None:
        self._terms = terms
        self._label_links: list[tuple[str, str, str]] = []
        self._label_forms: dict[str, tuple[str, str | None]] = {}
        self._classes: list[str] = []
        self._blanks: set[str] = set()
        self._scheme_names: dict[str, str] = {}

    def text(self, subject: str, predicate: str, literal: Literal) -> None:
        terms = self._terms
        if scope := words.LABEL_SCOPES.get(predicate):
            terms.label(subject, literal.value, scope, literal.language)
            if subject.startswith(_BLANK):
                self._blanks.add(subject)
        elif predicate == _LITERAL_FORM:
            terms.count(len(subject) + len(literal.value))
            self._label_forms[subject] = literal.value, literal.language
        elif predicate == _DEPRECATED and literal.value.strip().lower() in ("true", "1"):
            terms.leave_out(subject)
        elif predicate == FORMAT_URN:
            terms.mark_exported(literal.value)

    def kind(self, subject: str, kind: str) -> None:
        # In an export only senses have labels, and a scheme may have the name of one.
        if kind in words.NO_SENSE_TYPES and not self._terms.exported:
            self._terms.leave_out(subject)
        elif kind == words.OWL + "Class" and not self._terms and not subject.startswith(_BLANK):
            self._terms.count(len(subject))
            self._classes.append(subject)

    def link(self, subject: str, predicate: str, node: str) -> None:
        terms = self._terms
        if scope := words.LABEL_SCOPES.get(predicate):
            terms.count(len(subject) + len(node))
            self._label_links.append((subject, node, scope))
        elif predicate == _NARROWER:
            terms.parent(node, subject)
        elif predicate in _IN_SCHEME:
            if not node.startswith(_BLANK):
                terms.count(len(subject) + len(node))
                # One string for each scheme, not for each concept.
                node = self._scheme_names.setdefault(node, node)
                terms.schemes[subject] = min(node, terms.schemes.get(subject, node))
        elif node == words.OBO_IN_OWL + "ObsoleteClass":
            terms.leave_out(subject)
        elif predicate in words.UPWARD and node != words.THING:
            terms.parent(subject, node)
            if node.startswith(_BLANK):
                self._blanks.add(node)

    def finish(self) -> None:
        terms = self._terms
        for subject, node, scope in self._label_links:
            # Old OBO exports put a synonym in the rdfs:label of a node.
            plain = next(iter(terms.synonyms(node)), "")
            text, language = self._label_forms.get(node, (plain, None))
            terms.label(subject, text, scope, language)
            terms.leave_out(node)
            if subject.startswith(_BLANK):
                self._blanks.add(subject)
        if not terms and not terms.filtered:  # an ontology whose classes are named by their IRIs
            for term in self._classes:
                terms.label(term, unquote(re.split("[#/]", term)[-1]).replace("_", " "), "name")
        # A parser names blank nodes at random. Those without labels are class expressions.
        named = [node for node in self._blanks - terms.left_out if terms.synonyms(node)]
        terms.left_out |= self._blanks.difference(named)
        if named:
            ids = for_groups([terms.synonyms(node) for node in named])
            terms.rename(dict(zip(named, ids, strict=True)))
