"""What a rule's outliers look like: misspellings, or values that are right somewhere else."""

import math
import re
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from rapidfuzz.distance import OSA

from ofd_stream.discovery.fields import Field, Flags
from ofd_stream.discovery.votes import Vote

_NUMBER = re.compile(r"-?\d+(?:[.,]\d+)*")
_COMPARED_CHARACTERS = 300
_ENOUGH_TO_TELL = 500
_RARE_SHARE = 0.05
_FACTION_SHARE = 0.2


@dataclass(frozen=True, slots=True)
class Outliers:
    """Flags for each group of a vote. Only groups outside their class's sense are ever set."""

    misspelt: Flags
    """A rare value that no class accepts, spelled nearly as the class's winner."""
    stray: Flags
    """A value that another class accepts."""
    faction: Flags
    """A stray value that much of its class holds. Noise scatters; real exceptions gather."""


def sort_outliers(vote: Vote, consequent: Field) -> Outliers:
    at_home = np.zeros(len(consequent.values), np.bool_)
    at_home[vote.value[vote.accepted & (vote.count[vote.winner] > 1)]] = True
    stray = ~vote.accepted & at_home[vote.value]
    size = np.bincount(vote.class_of, vote.count)[vote.class_of]
    faction = stray & (vote.count > 1) & (vote.count >= _FACTION_SHARE * size)

    totals = np.bincount(consequent.codes, minlength=len(consequent.values))
    winning = vote.value[vote.winner]
    rare = totals[vote.value] <= np.maximum(_RARE_SHARE * totals[winning], 2)
    outvoted = vote.count[vote.winner] >= 2 * vote.count
    suspects = ~vote.accepted & ~stray & rare & outvoted
    return Outliers(_compare(_is_misspelling, vote, consequent, suspects), stray, faction)


def are_imprecise(vote: Vote, consequent: Field) -> bool:
    """Tell whether most outliers are decimals close to their winner: scatter, and no errors."""
    sample = ~vote.accepted
    sample[np.flatnonzero(sample)[_ENOUGH_TO_TELL:]] = False
    close = np.count_nonzero(_compare(_is_close_decimal, vote, consequent, sample))
    return bool(close >= max(3, 2 / 3 * np.count_nonzero(sample)))


def _compare(test: Callable[[str, str], bool], vote: Vote, field: Field, groups: Flags) -> Flags:
    """Flag those of the groups whose value and winner pass the test."""
    pairs = np.column_stack([vote.value[groups], vote.value[vote.winner[groups]]]).tolist()
    passed = groups.copy()
    passed[groups] = [test(field.text(value), field.text(winner)) for value, winner in pairs]
    return passed


def _is_close_decimal(text: str, winner: str) -> bool:
    """Whole numbers do not count, as they may be identifiers with a wrong digit."""
    if text.isdecimal() and winner.isdecimal():
        return False
    try:
        ours, theirs = (float(number.replace(",", ".")) for number in (text, winner))
    except ValueError:
        return False
    return ours != theirs and math.isclose(ours, theirs, rel_tol=0.05)


def _is_misspelling(text: str, winner: str) -> bool:
    """Another number is another value, however near its digits: 41 is no typo of 40."""
    text, winner = text[:_COMPARED_CHARACTERS], winner[:_COMPARED_CHARACTERS]
    edits = (max(len(text), len(winner)) + 1) // 3
    if OSA.distance(text.casefold(), winner.casefold(), score_cutoff=edits) > edits:
        return False
    return _NUMBER.sub("0", text) != _NUMBER.sub("0", winner)
