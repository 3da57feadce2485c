"""Loading a field's ontology from its files."""

import csv
from collections.abc import Iterator, Sequence

from ofd_stream.ontology.senses import Ontology, Sense
from ofd_stream.ontology.source import OntologySource
from ofd_stream.values import EXACT, Matching

_SKOS = "http://www.w3.org/2004/02/skos/core#"


def load_ontology(sources: Sequence[OntologySource], matching: Matching = EXACT) -> Ontology:
    """Read the files of one field: SKOS in Turtle, or CSV with the columns sense and value."""
    return Ontology((sense for source in sources for sense in _read(source)), matching)


def _read(source: OntologySource) -> Iterator[Sense]:
    if source.path.suffix == ".ttl":
        import pyoxigraph

        for subject, predicate, label, _ in pyoxigraph.parse(path=source.path):
            if predicate.value in (_SKOS + "prefLabel", _SKOS + "altLabel"):
                yield Sense(subject.value, (label.value,), source.scheme)
    else:
        with source.path.open(encoding="utf-8-sig", newline="") as file:
            for row in csv.DictReader(file):
                yield Sense(row["sense"], (row["value"],), source.scheme)
