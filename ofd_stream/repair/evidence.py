"""The measures that the policy weighs. Each turns counts or text into one number."""

import math
import re
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from rapidfuzz.distance import OSA, Levenshtein
from rapidfuzz.process import extractOne

_STRAY_ERRORS = 0.05
"""The share of a value's records that errors may carry into other classes."""
_WORD = re.compile(r"[^\W_]+")


class RuleHealth(NamedTuple):
    """A rule's record of all time: records counted, outliers, and the outliers that were rare."""

    records: float = 0
    outliers: float = 0
    noise: float = 0

    def outlier_rate(self, apart_from: float) -> float:
        """Return the share of outliers, leaving out the value that is being judged."""
        return max(0.0, self.outliers - apart_from) / (self.records + 20)

    def error_rate(self, apart_from: float) -> float:
        return max(0.0, self.noise - apart_from) / (self.records + 20)


class Homes(NamedTuple):
    """An outlier's weights, about its record counts, in the classes where it recurs."""

    home: float = 0
    """In those that accept it."""
    astray: float = 0
    """In those that do not."""
    spread: int = 0
    """How many of the latter there are."""
    kin: float = 0
    """In those of the latter that have the same sense as the class in question."""


def likeness(text: str, other: str) -> float:
    """Return how much `text` looks like a slip in typing `other`, from 0 to 1.

    Slips are scattered and keep the length. Three edits in a row, or added words, are another
    wording, so they cost double. Case is ignored.
    """
    text, other = text.casefold(), other.casefold()
    length = max(len(text), len(other))
    distance = OSA.distance(text, other, score_cutoff=length * 2 // 3)
    if distance <= 1:
        return 1.0 if not distance else 0.0 if length == 1 else 1.0 if length > 2 else 0.9
    if distance > length * 2 // 3:
        return 0.0
    cost = distance + max(0, abs(len(text) - len(other)) - 2)
    run = 0
    for edit in (*Levenshtein.opcodes(text, other), None):
        if edit is None or edit.tag == "equal":
            cost, run = cost + (run if run > 2 else 0), 0
        else:
            run += max(edit.src_end - edit.src_start, edit.dest_end - edit.dest_start)
    return min(1.0, max(0.0, (0.75 - cost / length) / 0.55))


def closest(text: str, names: Sequence[str]) -> tuple[float, str]:
    """Return the `likeness` of `text` to the nearest of the names, and that name."""
    match = extractOne(
        text, names, scorer=OSA.normalized_similarity, processor=str.casefold, score_cutoff=0.3
    )
    return (likeness(text, match[0]), match[0]) if match else (0.0, "")


def is_nearer(text: str, first: str, second: str) -> bool:
    """Tell whether `text` is fewer edits from `first` than from `second`."""
    return OSA.distance(text, first) < OSA.distance(text, second)


def homeliness(homes: Homes, own: float) -> float:
    """Return how surely a value belongs to other classes; `own` is its weight in this one.

    Recurring as an outlier in one class of another sense counts half: it is that class's second
    name. Recurring beside this same sense counts against, and so does straying into many classes
    more than errors do: that is a synonym in wide use, though it may lead in a few of them.
    """
    kin, foreign = max(0.0, homes.kin - own), max(0.0, homes.astray - homes.kin)
    if homes.spread - bool(own) <= 1:
        elsewhere, astray = homes.home + foreign / 2, kin
    else:
        elsewhere, astray = homes.home, kin + foreign
    return elsewhere / (elsewhere + 3 * max(0.0, astray - _STRAY_ERRORS * homes.home) + 1)


def surprise(count: float, total: float, home: float, health: RuleHealth) -> float:
    """Return how unlikely it is, in nats, that random errors gave a class this value so often.

    Half of all errors may be the same slip, and a value is copied in from elsewhere in proportion
    to its use. The first sighting is free. This is the Chernoff bound of a Poisson count.
    """
    repeats = count - 1
    share = min(1.0, 0.5 + 2 * home / (health.records + 1))
    expected = 0.15 + total * health.error_rate(apart_from=count) * share
    if repeats <= expected:
        return 0.0
    return repeats * math.log(repeats / expected) - repeats + expected


def strength(support: float, against: float) -> float:
    """Return, from 0 to 1, what a class of `support` records weighs against one of `against`."""
    if support <= 0:
        return 0.0
    return min(1.0, math.log1p(support) / math.log1p(max(2.0, min(against, 20.0))))


def echo(text: str, accepted: str, others: Iterable[str]) -> bool:
    """Tell whether a word that sets `text` apart from the accepted value is another field's value.

    A slip is not made twice in one record, so such a value was meant.
    """
    words = set(_WORD.findall(text)).difference(_WORD.findall(accepted), [text])
    return bool(words) and not words.isdisjoint(other for other in others if len(other) > 1)
