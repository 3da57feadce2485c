"""One ontology written in every format, for tests and the benchmark. Names need no escaping."""

import json
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple

from ofd_stream.ontology.loading import load_ontology
from ofd_stream.ontology.senses import Ontology
from ofd_stream.ontology.source import OntologySource

OBO = "http://purl.obolibrary.org/obo/EX_"
SKOS = "http://www.w3.org/2004/02/skos/core#"
PREFIXES = {
    "rdf": "http://www.w3.org/1999/02/22-rdf-syntax-ns#",
    "rdfs": "http://www.w3.org/2000/01/rdf-schema#",
    "owl": "http://www.w3.org/2002/07/owl#",
    "oio": "http://www.geneontology.org/formats/oboInOwl#",
    "skos": SKOS,
    "xl": "http://www.w3.org/2008/05/skos-xl#",
    "ex": OBO,
}
TURTLE_HEAD = "".join(f"@prefix {name}: <{iri}> .\n" for name, iri in PREFIXES.items())
XML_ROOT = "<rdf:RDF" + "".join(f' xmlns:{n}="{iri}"' for n, iri in PREFIXES.items()) + ">\n"


class Term(NamedTuple):
    number: int
    names: list[str]
    parent: int | None


TERMS = [
    Term(1, ["maladie", "disease", "illness"], None),
    Term(2, ["Ménière's disease", "NA", "vertige de Ménière"], 1),
    Term(3, ["cold", "01907", "rhume"], 1),
    Term(4, ["COPD", "bronchite chronique", "cold"], 1),
]


def turtle(terms: Iterable[Term]) -> Iterator[str]:
    yield TURTLE_HEAD
    for number, (name, *others), parent in terms:
        yield f'\nex:{number} a skos:Concept ;\n  skos:prefLabel "{name}"@en'
        yield from (f' ;\n  skos:altLabel "{other}"@en' for other in others)
        yield " .\n" if parent is None else f" ;\n  skos:broader ex:{parent} .\n"


def ntriples(terms: Iterable[Term]) -> Iterator[str]:
    for number, (name, *others), parent in terms:
        yield f'<{OBO}{number}> <{SKOS}prefLabel> "{name}" .\n'
        yield from (f'<{OBO}{number}> <{SKOS}altLabel> "{other}" .\n' for other in others)
        if parent is not None:
            yield f"<{OBO}{number}> <{SKOS}broader> <{OBO}{parent}> .\n"


def owl(terms: Iterable[Term]) -> Iterator[str]:
    yield f'<?xml version="1.0"?>\n<!DOCTYPE rdf:RDF [<!ENTITY ex "{OBO}">]>\n{XML_ROOT}'
    for number, (name, *others), parent in terms:
        yield f'<owl:Class rdf:about="&ex;{number}">\n  <rdfs:label>{name}</rdfs:label>\n'
        yield from (f"  <oio:hasExactSynonym>{other}</oio:hasExactSynonym>\n" for other in others)
        if parent is not None:
            yield f'  <rdfs:subClassOf rdf:resource="&ex;{parent}"/>\n'
        yield "</owl:Class>\n"
    yield "</rdf:RDF>\n"


def _array(items: Iterable[object]) -> Iterator[str]:
    yield "["
    for position, item in enumerate(items):
        yield (",\n" if position else "\n") + json.dumps(item, ensure_ascii=False)
    yield "]"


def jsonld(terms: Iterable[Term]) -> Iterator[str]:
    context = {"@vocab": SKOS, "broader": {"@type": "@id"}}
    yield f'{{"@context": {json.dumps(context)}, "@graph": '
    yield from _array(
        {"@id": f"{OBO}{number}", "@type": "Concept", "prefLabel": name, "altLabel": others}
        | ({} if parent is None else {"broader": f"{OBO}{parent}"})
        for number, (name, *others), parent in terms
    )
    yield "}\n"


def obographs(terms: Iterable[Term]) -> Iterator[str]:
    terms = list(terms)
    yield '{"graphs": [{"nodes": '
    yield from _array(
        {
            "id": f"{OBO}{number}",
            "lbl": name,
            "meta": {"synonyms": [{"pred": "hasExactSynonym", "val": other} for other in others]},
        }
        for number, (name, *others), _ in terms
    )
    yield ', "edges": '
    yield from _array(
        {"sub": f"{OBO}{number}", "pred": "is_a", "obj": f"{OBO}{parent}"}
        for number, _, parent in terms
        if parent is not None
    )
    yield "}]}\n"


def obo(terms: Iterable[Term]) -> Iterator[str]:
    yield "format-version: 1.2\n"
    for number, (name, *others), parent in terms:
        yield f"\n[Term]\nid: EX:{number}\nname: {name}\n"
        yield from (f'synonym: "{other}" EXACT []\n' for other in others)
        if parent is not None:
            yield f"is_a: EX:{parent} ! a comment\n"


def solr(terms: Iterable[Term]) -> Iterator[str]:
    return (", ".join(term.names) + "\n" for term in terms)


def long_csv(terms: Iterable[Term]) -> Iterator[str]:
    yield "sense,value\n"
    yield from (f"EX:{term.number},{name}\n" for term in terms for name in term.names)


def wide_csv(terms: Iterable[Term]) -> Iterator[str]:
    yield "id,name,synonyms,parent\n"
    for number, (name, *others), parent in terms:
        yield f"EX:{number},{name},{'|'.join(others)},{'' if parent is None else f'EX:{parent}'}\n"


WRITERS = {
    "skos.ttl": turtle,
    "skos.nt": ntriples,
    "skos.jsonld": jsonld,
    "terms.owl": owl,
    "terms.obo": obo,
    "obographs.json": obographs,
    "solr.txt": solr,
    "long.csv": long_csv,
    "wide.csv": wide_csv,
}


def sample(name: str) -> str:
    return "".join(WRITERS[name](TERMS))


def load(directory: Path, name: str, content: str | bytes, **options: object) -> Ontology:
    path = directory / name
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    return load_ontology([OntologySource(path=path, **options)])


def synonyms(ontology: Ontology) -> dict[str, tuple[str, ...]]:
    return {sense.id: sense.synonyms for sense in ontology}
