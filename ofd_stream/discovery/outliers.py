"""What a rule's outliers look like: misspellings, or values that are right somewhere else."""

import re
from dataclasses import dataclass

import numpy as np
from rapidfuzz.distance import OSA

from ofd_stream.discovery.fields import Field, Flags
from ofd_stream.discovery.votes import Vote
from ofd_stream.values import to_text

_NUMBER = re.compile(r"-?\d+(?:[.,]\d+)*")
_COMPARED_CHARACTERS = 300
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
    misspelt = ~vote.accepted & ~stray & rare & outvoted
    texts = consequent.values
    misspelt[misspelt] = [
        _is_misspelling(to_text(texts[value] or ""), to_text(texts[winner] or ""))
        for value, winner in zip(
            vote.value[misspelt].tolist(), winning[misspelt].tolist(), strict=True
        )
    ]
    return Outliers(misspelt, stray, faction)


def _is_misspelling(text: str, winner: str) -> bool:
    """Another number is another value, however near its digits: 41 is no typo of 40."""
    text, winner = text[:_COMPARED_CHARACTERS], winner[:_COMPARED_CHARACTERS]
    edits = (max(len(text), len(winner)) + 1) // 3
    if OSA.distance(text.casefold(), winner.casefold(), score_cutoff=edits) > edits:
        return False
    return _NUMBER.sub("0", text) != _NUMBER.sub("0", winner)
