"""Sense ids. Stored state and decisions refer to them, so none depends on a position in a file."""

import re
import unicodedata
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from urllib.parse import unquote

from ofd_stream.ontology.senses import OWN

SENSE_URN = "urn:ofd-stream:sense:"
"""An exported id that is no IRI follows this, percent-encoded."""
SCHEME_URN = "urn:ofd-stream:scheme:"
FORMAT_URN = "urn:ofd-stream:format"
"""The property that marks our own SKOS and gives its version."""
BASE = "ofd-stream-file:///"
"""Stands in for the file's address, so that moving a file leaves relative IRIs as they are."""

_OBO_IRI = re.compile(r"http://(?:purl\.obolibrary\.org/obo|www\.ebi\.ac\.uk/efo)/(\w+)_([\w.-]+)")
_GLOBAL = re.compile(r"[A-Za-z][\w.+-]*:\S+")


@lru_cache(maxsize=64)  # a subject comes with each of its triples
def from_iri(iri: str) -> str:
    """Return an IRI's id. OBO terms get the short form that OBO files use: DOID:1234."""
    if iri.startswith((SENSE_URN, SCHEME_URN)):
        return unquote(iri.split(":", 3)[3])
    term = _OBO_IRI.fullmatch(iri)
    return f"{term[1]}:{term[2]}" if term else iri.removeprefix(BASE)


def is_global(sense_id: str) -> bool:
    """Tell whether the id means the same in every file: an IRI, a prefixed id or an own sense."""
    return sense_id.startswith(OWN) or _GLOBAL.fullmatch(sense_id) is not None


def qualify(namespace: str | None, sense_id: str) -> str:
    """Return the id within a scheme or file, unless it is global."""
    if not namespace or is_global(sense_id):
        return sense_id
    return f"{'_'.join(namespace.split()).lstrip(OWN)}:{sense_id}"


def from_names(names: Sequence[str]) -> str:
    """Return an id made of names, which no other names give and which is not global."""
    escaped = (name.replace("%", "%25").replace("|", "%7C").replace(":", "%3A") for name in names)
    joined = unicodedata.normalize("NFC", "|".join(escaped))
    return "%3D" + joined[1:] if joined.startswith(OWN) else joined


def for_groups(groups: Sequence[Sequence[str]]) -> list[str]:
    """Return ids for lists of synonyms that have none: the first two names, as lists grow at
    their end and one name often starts several. Lists that share both get all their names.
    """
    short = [from_names(group[:2]) for group in groups]
    uses = Counter(short)
    return [
        name if uses[name] == 1 else from_names(group)
        for name, group in zip(short, groups, strict=True)
    ]
