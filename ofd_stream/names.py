"""Matching a field name that a user typed to the names that the data has."""

import difflib
import unicodedata
from collections.abc import Collection, Mapping
from typing import TypeVar

from ofd_stream.errors import InputError

_T = TypeVar("_T")


def fold(name: str) -> str:
    """Return the name without its case and stray spaces."""
    return " ".join(unicodedata.normalize("NFC", name).casefold().split())


def hint(wanted: str, available: Collection[str]) -> str:
    """Return a sentence that names the nearest field, or else the first few."""
    folded = {fold(name): name for name in available}
    if near := difflib.get_close_matches(fold(wanted), folded, n=1, cutoff=0.5):
        return f"Did you mean {folded[near[0]]!r}?"
    shown = ", ".join(repr(name[:60]) for name in list(available)[:12])
    return f"The fields are {shown}{', ...' if len(available) > 12 else '.'}" if shown else ""


def match_name(wanted: str, available: Collection[str], place: str) -> str:
    """Return the name that is `wanted`, exactly or else apart from case and stray spaces.

    Raises InputError, which starts with `place`, if there is none or more than one.
    """
    if wanted in available:
        return wanted
    matches = [name for name in available if fold(name) == fold(wanted)]
    if len(matches) == 1:
        return matches[0]
    if matches:
        choices = " and ".join(map(repr, matches))
        raise InputError(f"{place}: {wanted!r} could mean {choices}. Spell it exactly.")
    raise InputError(f"{place} has no field {wanted!r}. {hint(wanted, available)}".rstrip())


def rename_keys(
    by_field: Mapping[str, _T], available: Collection[str], place: str
) -> dict[str, _T]:
    """Return the mapping with each key replaced by its `match_name`."""
    return {match_name(name, available, place): item for name, item in by_field.items()}
