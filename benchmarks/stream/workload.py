"""The seeded standard workload and its variants: JSON records, their rules and their ontologies.

Each consequent has a domain of made-up words. Four schemes each split it at random into senses of
four synonyms, so a value is in four senses. A class has one true sense, uses all its synonyms and
has a favourite. A record with an error has it in one consequent that a rule covers.
"""

import csv
import random
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from string import ascii_lowercase

import numpy as np

DOMAIN = 2000
SENSES_OF_A_VALUE = 4
SYNONYM_SHARES = (0.70, 0.20, 0.07, 0.03)

_GROUPS = {
    "depot": (200, ("country", "region", "currency")),
    "product": (2_000, ("category", "material", "brand")),
    "supplier": (10_000, ("carrier", "terms")),
    "customer": (50_000, ("city", "segment")),
}
_BLOCK = 20_000
_SYLLABLES = [consonant + vowel for consonant in "bcdfghjklmnprstvz" for vowel in "aeiou"]


class Vocabulary:
    """One consequent's values and true senses, and the values that its ontology lacks."""

    def __init__(self, rng: np.random.Generator, unlisted: float) -> None:
        words: dict[bytes, None] = {}
        while len(words) < DOMAIN:
            picks = rng.integers(len(_SYLLABLES), size=rng.integers(4, 8))
            words["".join(_SYLLABLES[pick] for pick in picks).title().encode()] = None
        self.values = np.array(list(words), dtype=object)
        schemes = [rng.permutation(DOMAIN) for _ in range(SENSES_OF_A_VALUE)]
        self.senses = np.concatenate(schemes).reshape(-1, len(SYNONYM_SHARES))
        self.unlisted = set(rng.choice(DOMAIN, round(DOMAIN * unlisted), replace=False).tolist())
        self._salt = rng.integers(1 << 63, dtype=np.uint64)

    def synonyms(self, classes: np.ndarray) -> np.ndarray:
        """Return the true sense of each class, as a row of value numbers, favourite first."""
        # A hash (splitmix64's finaliser) and not a table, as classes may be without number.
        mixed = classes.astype(np.uint64) + self._salt
        for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB)):
            mixed = (mixed ^ (mixed >> np.uint64(shift))) * np.uint64(factor)
        return self.senses[(mixed >> np.uint64(32)) % np.uint64(len(self.senses))]

    def wrong(self, value: bytes, synonyms: list[int], rng: random.Random) -> bytes:
        """Return a typo (25%), junk (25%) or a value of the domain outside the sense (50%)."""
        kind = rng.random()
        if kind < 0.25:
            at, letter = rng.randrange(len(value)), rng.choice(ascii_lowercase).encode()
            typo = value[:at] + rng.choice((b"", letter, letter + value[at : at + 1]))
            typo += value[at + 1 :]
            return typo if typo != value else value + letter
        if kind < 0.5:
            return "".join(rng.choices(ascii_lowercase, k=rng.randint(4, 12))).encode()
        while (other := rng.randrange(DOMAIN)) in synonyms:
            pass
        return self.values[other]


@dataclass(frozen=True)
class Workload:
    records: int = 1_000_000
    class_factor: int = 1
    """Multiplies every antecedent's number of classes. The ontologies stay as they are."""
    copies: int = 1
    """How many times a record has the 4 antecedents and 10 consequents, each drawn afresh."""
    only: str | None = None
    """The consequent of the one rule that is kept. Every error is then in it."""
    unique: str | None = None
    """An antecedent whose value never repeats."""
    hot_share: float = 0.0
    """The share of records that are put in the first class of every antecedent."""
    zipf: float = 1.1
    error_rate: float = 0.03
    unlisted: float = 0.04
    seed: int = 7

    @cached_property
    def groups(self) -> dict[str, tuple[int, list[str]]]:
        """Antecedent -> its number of classes and its consequents."""
        suffixes = ["", *map(str, range(2, self.copies + 1))]
        return {
            antecedent + suffix: (classes * self.class_factor, [name + suffix for name in names])
            for suffix in suffixes
            for antecedent, (classes, names) in _GROUPS.items()
        }

    @cached_property
    def antecedent_of(self) -> dict[str, str]:
        """The consequent of each rule -> its antecedent."""
        return {
            consequent: antecedent
            for antecedent, (_, consequents) in self.groups.items()
            for consequent in consequents
            if self.only in (None, consequent)
        }

    @property
    def rules(self) -> list[str]:
        return [f"{antecedent} -> {name}" for name, antecedent in self.antecedent_of.items()]

    @cached_property
    def vocabularies(self) -> dict[str, Vocabulary]:
        rng = np.random.default_rng([self.seed, 0])
        names = [name for _, consequents in self.groups.values() for name in consequents]
        return {name: Vocabulary(rng, self.unlisted) for name in names}

    def write_ontologies(self, directory: Path) -> dict[str, Path]:
        """Write one long CSV for each rule's consequent, and return the paths by field."""
        directory.mkdir(parents=True, exist_ok=True)
        paths = {name: directory / f"{name}.csv" for name in self.antecedent_of}
        for name, path in paths.items():
            vocabulary = self.vocabularies[name]
            with path.open("w", newline="") as file:
                writer = csv.writer(file)
                writer.writerow(("sense", "value"))
                writer.writerows(
                    (f"s{sense}", vocabulary.values[value].decode())
                    for sense, values in enumerate(vocabulary.senses.tolist())
                    for value in values
                    if value not in vocabulary.unlisted
                )
        return paths

    def chunks(self) -> Iterator[list[bytes]]:
        """Yield the payloads, 20,000 at a time. A record's `id` is its position."""
        cells = ['"id":%d']
        for antecedent, (_, consequents) in self.groups.items():
            cells.append(f'"{antecedent}":"{antecedent[:3].upper()}-%08d"')
            cells += [f'"{name}":"%s"' for name in consequents]
        template = ("{" + ",".join(cells) + "}").encode()
        odds = {name: _zipf(classes, self.zipf) for name, (classes, _) in self.groups.items()}
        for start in range(0, self.records, _BLOCK):
            ids = np.arange(start, min(start + _BLOCK, self.records))
            yield [template % row for row in zip(*self._columns(ids, odds), strict=True)]

    def _columns(self, ids: np.ndarray, odds: dict[str, np.ndarray]) -> list[list]:
        rng, size = np.random.default_rng([self.seed, 1, ids[0]]), len(ids)
        errors = random.Random(int(rng.integers(1 << 62)))
        hot = rng.random(size) < self.hot_share
        wrong_rows = np.flatnonzero(rng.random(size) < self.error_rate)
        wrong_fields = rng.choice(list(self.antecedent_of), len(wrong_rows))
        columns = [ids.tolist()]
        for antecedent, (_, consequents) in self.groups.items():
            drawn = np.where(hot, 0, np.searchsorted(odds[antecedent], rng.random(size)))
            classes = ids if antecedent == self.unique else drawn
            columns.append(classes.tolist())
            for name in consequents:
                vocabulary = self.vocabularies[name]
                synonyms = vocabulary.synonyms(classes)
                ranks = rng.choice(len(SYNONYM_SHARES), size, p=SYNONYM_SHARES)
                values = vocabulary.values[synonyms[np.arange(size), ranks]].tolist()
                for row in wrong_rows[wrong_fields == name].tolist():
                    values[row] = vocabulary.wrong(values[row], synonyms[row].tolist(), errors)
                columns.append(values)
        return columns

    def scaled(self, scale: float) -> "Workload":
        """Return the same stream, longer or shorter."""
        return replace(self, records=max(1, round(self.records * scale)))


def _zipf(classes: int, exponent: float) -> np.ndarray:
    """Return the cumulative distribution of the classes."""
    sums = np.cumsum(np.arange(1, classes + 1) ** -exponent)
    return sums / sums[-1]


STANDARD = Workload()
TENFOLD = Workload(records=10_000_000, class_factor=10)
NEW_CLASSES = Workload(unique="customer")
HOT_KEY = Workload(hot_share=0.9)
FIFTY_RULES = Workload(records=200_000, copies=5)
ONE_RULE = Workload(only="carrier")
