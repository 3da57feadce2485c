"""Loading a field's ontology from its files."""

import gc
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import TextIO

from ofd_stream.errors import InputError
from ofd_stream.ontology.detection import HEAD_CHARS, detect_format
from ofd_stream.ontology.formats.obo import read_obo
from ofd_stream.ontology.formats.solr import read_solr
from ofd_stream.ontology.formats.tables import read_table
from ofd_stream.ontology.ids import is_global
from ofd_stream.ontology.inheritance import with_ancestors
from ofd_stream.ontology.opening import open_source
from ofd_stream.ontology.senses import Ontology, Sense
from ofd_stream.ontology.source import Format, OntologySource
from ofd_stream.ontology.terms import Terms
from ofd_stream.values import EXACT, Matching

_log = logging.getLogger(__name__)
_TABLE_OPTIONS = ("delimiter", "header", "columns", "id_column", "parent_column", "list_separator")


def load_ontology(sources: Sequence[OntologySource], matching: Matching = EXACT) -> Ontology:
    """Read the files of one field. Nothing but those files is opened.

    Is-a steps are followed across all the files, as many as the most that a source asks for.
    Raises InputError if a file cannot be read or yields no sense.
    """
    with _no_collections():
        ontology = Ontology(_senses(list(dict.fromkeys(sources))), matching)
    steps = max((source.ancestors for source in sources), default=0)
    if steps and not any(sense.parents for sense in ontology):
        _log.warning("%s has no is-a links, so `ancestors` changes nothing", sources[0].path)
    return with_ancestors(ontology, steps) if steps else ontology


@contextmanager
def _no_collections() -> Iterator[None]:
    """Loading makes millions of containers and no garbage; the collector would rescan them all."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _senses(sources: list[OntologySource]) -> Iterator[Sense]:
    plain_ids: set[str] = set()
    for source, namespace in zip(sources, _namespaces(sources), strict=True):
        terms = _read(source)
        if len(sources) > 1 and not source.scheme:
            local = {term for term in terms.ids() if not is_global(term)}
            if both := local & plain_ids:
                _log.warning(
                    "%s: its sense %r is kept apart from that of an earlier file. To join senses "
                    "with equal ids, give both files the same scheme",
                    source.path,
                    min(both)[:60],
                )
            plain_ids |= local
        yield from terms.senses(namespace)


def _namespaces(sources: list[OntologySource]) -> Iterator[str | None]:
    """Yield what sets each file's own ids apart: its scheme, or after the first file its name.

    The first file's ids stay as they are when more files are added.
    """
    taken = {source.scheme for source in sources}
    for position, source in enumerate(sources):
        if source.scheme or position == 0:
            yield source.scheme
            continue
        name = source.path.name.removesuffix(".gz").rsplit(".", 1)[0] or "file"
        while name in taken:
            name += "+"
        taken.add(name)
        yield name


def _read(source: OntologySource) -> Terms:
    terms = Terms(source)
    with open_source(source) as text:
        found = source.format or detect_format(text.read(HEAD_CHARS), source.path)
        text.seek(0)
        table_options = [name for name in _TABLE_OPTIONS if getattr(source, name) not in (None, ())]
        if found in (None, "long-csv", "wide-csv") or (
            found == "solr" and table_options and not source.format
        ):
            found = None
            read_table(text, terms)
        elif table_options:
            raise InputError(
                f"{source.path} is {found}, and the option `{table_options[0]}` is for tables."
            )
        else:
            _read_as(found, text, terms)
    if terms.is_empty:
        remedy = "Check the file, or name its format with the option `format`."
        if terms.filtered:
            remedy = f"The languages and scopes asked for exclude {terms.filtered:,} labels."
        raise InputError(f"{source.path}, read as {found or 'a table'}, has no senses. {remedy}")
    return terms


def _read_as(found: Format | None, text: TextIO, terms: Terms) -> None:
    if found == "obo":
        read_obo(text, terms)
    elif found == "solr":
        read_solr(text, terms)
    elif found == "obographs":
        from ofd_stream.ontology.formats.obographs import read_obographs

        read_obographs(text, terms)
    elif found:
        from ofd_stream.ontology.formats.rdf import read_rdf

        read_rdf(text, terms, found)
