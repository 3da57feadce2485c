"""What the heading of a table's column says about its cells."""

import re
from functools import lru_cache

FORMAT_COLUMN = "ofd_format"
"""Marks our own CSV and gives its version."""


def _set(words: str) -> frozenset[str]:
    return frozenset(words.split())


_SENSE = _set("sense concept synset group cluster")
_ID = _set("id identifier uri iri curie uuid")
_FILLER = _set("no number key")
_SCHEME = _set("scheme vocabulary")
_PARENT = _set("parent parents broader")
PLURAL = _set("synonyms aliases names labels variants values terms spellings alternatives")
ALIAS = (PLURAL - {"names", "labels", "values", "terms"}) | _set(
    "synonym alias alt alternate alternative variant aka spelling abbreviation acronym from"
)
PREFERRED = _set("canonical preferred pref standard normalized normalised to")
NAME = ALIAS | PLURAL | PREFERRED | _set("name label value term title short formal official")
CODE = _set("code iso alpha symbol abbr")
ATTRIBUTE = _set(
    "currency region continent capital category type class status source language languages lang "
    "locale parent parents broader description definition note notes comment comments url link "
    "date created updated modified population area latitude longitude lat lon price count dial "
    "phone timezone owner manufacturer unit wikidata"
)
"""Things that a sense has rather than is called."""
_KNOWN = _SENSE | _ID | _SCHEME | NAME | CODE | ATTRIBUTE


@lru_cache(maxsize=1024)
def words(heading: str) -> frozenset[str]:
    """Return the words of `Region Name`, `region_name` or `regionName2`, in lower case."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200])
    return frozenset(re.findall(r"[^\W\d_]+", spaced.lower()))


def is_header(row: list[str]) -> bool:
    """Tell whether a first row names columns. `United States, Euro area` must stay data."""
    found = [words(cell) for cell in row if cell.strip()]
    if any(cell.strip().isdecimal() for cell in row):
        return False
    return (
        any(cell and cell <= _KNOWN - {"to", "no", "id"} for cell in found)
        or any(cell & (_SENSE - {"group", "cluster"} | _ID | NAME | {"code"}) for cell in found)
    ) and not (found[1:] == [{"id"}] and not found[0] & _KNOWN)  # Idaho, ID


def is_id(heading: str) -> bool:
    found = words(heading)
    return bool(found & (_SENSE | _ID)) and found <= _SENSE | _ID | _FILLER | {"term"}


def is_foreign_id(heading: str) -> bool:
    return bool(words(heading) & _ID)


def is_scheme(heading: str) -> bool:
    return bool(words(heading) & _SCHEME)


def is_parent(heading: str) -> bool:
    found = words(heading)
    return found == {"is", "a"} or (bool(found & _PARENT) and found <= _PARENT | _SENSE | _ID)


def is_language(heading: str) -> bool:
    return words(heading) in ({"language"}, {"lang"}, {"locale"})
