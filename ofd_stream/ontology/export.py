"""Writing an ontology as SKOS or CSV that loads back to the same senses."""

import csv
import gzip
import io
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from itertools import zip_longest
from pathlib import Path
from typing import TextIO
from urllib.parse import quote

from ofd_stream.disk import replacing
from ofd_stream.errors import InputError
from ofd_stream.ontology.formats.headings import FORMAT_COLUMN
from ofd_stream.ontology.formats.spreadsheet import protect
from ofd_stream.ontology.formats.vocabulary import SKOS, THING
from ofd_stream.ontology.ids import FORMAT_URN, SCHEME_URN, SENSE_URN, from_iri
from ofd_stream.ontology.senses import Ontology
from ofd_stream.ontology.terms import EXPORT_FORMAT

_WEB_IRI = re.compile(r"https?://[\w.-]+(/([\w.~:/@!$&'()*+,;=?-]|%[0-9A-F]{2})*)?(#[\w.~:/-]*)?")
_NEEDS_ESCAPE = re.compile('["\\\\\x00-\x1f\x7f-\x9f\ufeff]')


def write_ontology(ontology: Ontology, path: Path) -> None:
    """Write CSV or SKOS, as the name says: .csv or .ttl, with .gz on request."""
    writer_for(path)(ontology, path)


def writer_for(path: Path) -> Callable[[Ontology, Path], None]:
    """Return the writer that the file's name asks for. Raises InputError if there is none."""
    suffix = Path(path.name.lower().removesuffix(".gz")).suffix
    if suffix not in (".csv", ".ttl"):
        raise InputError(f"{path}: end the name with .ttl for SKOS or .csv for a table.")
    return write_csv if suffix == ".csv" else write_skos


def write_skos(ontology: Ontology, path: Path) -> None:
    """Write SKOS in Turtle. The file appears whole or not at all."""
    with _writing(path) as out:
        print_skos(ontology, out)


def write_csv(ontology: Ontology, path: Path) -> None:
    """Write a row for each synonym. The file appears whole or not at all."""
    with _writing(path) as out:
        out.write("\ufeff")  # without it Excel reads UTF-8 as the local code page
        print_csv(ontology, out)


def print_skos(ontology: Ontology, out: TextIO) -> None:
    out.write(f"@prefix skos: <{SKOS}> .\n\n")
    out.write(f"<urn:ofd-stream:export> <{FORMAT_URN}> {EXPORT_FORMAT} .\n")
    for scheme in sorted({sense.scheme for sense in ontology if sense.scheme}):
        out.write(f"\n{_iri(scheme, SCHEME_URN)} a skos:ConceptScheme .\n")
    for sense in ontology:
        statements = [
            f"{_iri(sense.id)} a skos:Concept",
            *(f"skos:prefLabel {_literal(name)}" for name in sense.synonyms[:1]),
            *(f"skos:altLabel {_literal(name)}" for name in sense.synonyms[1:]),
            *(f"skos:broader {_iri(parent)}" for parent in sense.parents),
        ]
        if sense.scheme:
            statements.append(f"skos:inScheme {_iri(sense.scheme, SCHEME_URN)}")
        out.write("\n" + " ;\n    ".join(statements) + " .\n")


def print_csv(ontology: Ontology, out: TextIO) -> None:
    # Quoted throughout: a spreadsheet set to split at ";" must not find a formula after one.
    writer = csv.writer(out, quoting=csv.QUOTE_ALL)
    out.write(f"sense,value,scheme,parent,{FORMAT_COLUMN}\r\n")
    for sense in ontology:
        for name, parent in zip_longest(sense.synonyms, sense.parents, fillvalue=""):
            cells = map(protect, (sense.id, name, sense.scheme or "", parent))
            writer.writerow([*cells, EXPORT_FORMAT])


@contextmanager
def _writing(path: Path) -> Iterator[TextIO]:
    try:
        with replacing(path) as stream:
            if path.suffix.lower() == ".gz":
                with gzip.open(stream, "wt", encoding="utf-8", newline="") as packer:
                    yield packer
            else:
                out = io.TextIOWrapper(stream, "utf-8", newline="")
                try:
                    yield out
                finally:
                    out.detach()
    except OSError as error:
        raise InputError(f"{path} cannot be written: {error.strerror}.") from error


def _iri(name: str, space: str = SENSE_URN) -> str:
    is_iri = name.isascii() and _WEB_IRI.fullmatch(name) and from_iri(name) == name != THING
    return f"<{name if is_iri else space + quote(name, safe=':')}>"


def _literal(text: str) -> str:
    def escape(found: re.Match[str]) -> str:
        return "\\" + found[0] if found[0] in '"\\' else f"\\u{ord(found[0]):04X}"

    return f'"{_NEEDS_ESCAPE.sub(escape, text)}"'
