"""Tables with ground truth, for the paper's experiments.

A table has two independent halves. In each, a record belongs to an entity, and two antecedents cut
every entity into classes across one another. Two consequents depend on the entity, so both
antecedents determine them; a third depends on the first antecedent alone. That makes ten rules, and
every ten more add two antecedents to each half. Entities and classes have Zipf sizes.

Senses come in families. All of a family's senses share a generic name, each shares two more names
with some of the others, and has two of its own. Every entity or class spells its sense with its
own random preferences, so some use one name and some all five.
"""

import csv
import random
import string
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ofd_stream.ontology.senses import Ontology, Sense
from ofd_stream.rules.rule import Rule
from ofd_stream.table import Column, Table

NAMES_PER_SENSE = 5
HALVES = {"a": (200, 4, 16), "b": (2000, 4, 10)}
"""Mean records of an entity, and the classes that each of two antecedents cuts it into."""
SYLLABLES = [c + v for c in "bcdfglmnprstvxz" for v in ("a", "e", "i", "o", "u", "an", "ol", "ir")]


@dataclass(frozen=True)
class Parameters:
    """The defaults are the paper's."""

    rows: int = 400_000
    senses: int = 4
    errors: float = 0.03
    """The share of each consequent's cells that is wrong."""
    incompleteness: float = 0.04
    """The share of each consequent's true values that the ontology lacks."""
    rules: int = 10
    shrink: int = 1
    """How many times smaller entities are than `HALVES` says."""
    seed: int = 0


@dataclass(frozen=True)
class Truth:
    """What is true of one consequent."""

    complete: Ontology
    removed: frozenset[str]
    values: np.ndarray
    senses: np.ndarray
    wrong: np.ndarray
    """By row: the true value, the id of its sense, and whether the table has an error there."""


@dataclass(frozen=True)
class Dataset:
    table: Table
    rules: list[Rule]
    ontologies: dict[str, Ontology]
    truth: dict[str, Truth]

    def write_csv(self, path: Path) -> None:
        columns = [np.array(c.cells, object)[c.codes] for c in self.table.columns.values()]
        with path.open("w", newline="") as file:
            writer = csv.writer(file)
            writer.writerow(self.table.columns)
            writer.writerows(zip(*columns, strict=True))


def generate(parameters: Parameters) -> Dataset:
    rng, rows = np.random.default_rng(parameters.seed), parameters.rows
    columns, rules, ontologies, truth = {}, [], {}, {}
    for half, (entity_size, *cuts) in HALVES.items():
        entity = _zipf(rng, max(4, rows * parameters.shrink // entity_size), rows)
        owners = {f"{half}_term1": entity, f"{half}_term2": entity}
        for number in range(parameters.rules // 5):
            name, cut = f"{half}_key{number + 1}", cuts[number % 2]
            class_ids = entity * cut + _zipf(rng, cut, rows)
            columns[name] = _column(class_ids, f"{half.upper()}{number + 1}-{{:06}}")
            rules += [Rule((name,), f"{half}_term1"), Rule((name,), f"{half}_term2")]
            if number % 2 == 0:
                owners[f"{half}_detail{number // 2 + 1}"] = class_ids
                rules.append(Rule((name,), f"{half}_detail{number // 2 + 1}"))
        for name, owner in owners.items():
            columns[name], ontologies[name], truth[name] = _consequent(rng, owner, parameters)
    columns["id"] = _column(np.arange(rows), "{:07}")
    for name, spread in ("year", 30), ("site", 300), ("amount", 20_000), ("status", 4):
        columns[name] = _column(rng.integers(spread, size=rows), "{}")
    return Dataset(Table(columns, rows), rules, ontologies, truth)


def _zipf(rng: np.random.Generator, ranks: int, size: int) -> np.ndarray:
    weights = 1 / np.arange(1, ranks + 1)
    return rng.choice(ranks, size, p=weights / weights.sum())


def _column(numbers: np.ndarray, form: str) -> Column:
    distinct, codes = np.unique(numbers, return_inverse=True)
    return Column(codes.astype(np.int32), [form.format(n) for n in distinct.tolist()])


def _senses(dice: random.Random, families: int, per_family: int) -> list[Sense]:
    taken: set[str] = set()

    def name() -> str:
        while (word := "".join(dice.choices(SYLLABLES, k=dice.randint(3, 5)))) in taken:
            pass
        taken.add(word)
        return word

    senses = []
    for family in range(families):
        generic, shared = name(), [name() for _ in range(4)]
        for scheme in range(per_family):
            names = (name(), name(), *dice.sample(shared, 2), generic)
            senses.append(Sense(f"f{family}s{scheme}", names, f"scheme{scheme}"))
    return senses


def _misspell(dice: random.Random, word: str, taken: set[str]) -> str:
    while True:
        at, letter = dice.randrange(len(word)), dice.choice(string.ascii_lowercase)
        typo = word[:at] + dice.choice(("", letter, letter + word[at])) + word[at + 1 :]
        if typo not in taken:
            return typo


def _consequent(
    rng: np.random.Generator, owner: np.ndarray, parameters: Parameters
) -> tuple[Column, Ontology, Truth]:
    """Return a field whose sense depends on `owner`: as observed, as listed and as it is."""
    dice, rows = random.Random(int(rng.integers(2**32))), len(owner)
    owners = int(owner.max()) + 1
    senses = _senses(dice, max(2, owners // 4), parameters.senses)
    sense_of_row = rng.integers(len(senses), size=owners)[owner]
    preferences = rng.dirichlet([0.7] * NAMES_PER_SENSE, owners).cumsum(axis=1)[:, :-1]
    spelling = (rng.random(rows)[:, None] > preferences[owner]).sum(axis=1)
    values = np.array([sense.synonyms for sense in senses], object)[sense_of_row, spelling]

    observed = values.tolist()
    domain = sorted(set(observed))
    listed = {name for sense in senses for name in sense.synonyms}
    wrong = rng.random(rows) < parameters.errors
    for row in np.flatnonzero(wrong).tolist():
        correct = senses[sense_of_row[row]].synonyms
        if dice.random() < 0.5 or len(domain) <= NAMES_PER_SENSE:
            observed[row] = _misspell(dice, observed[row], listed)
        while observed[row] in correct:
            observed[row] = dice.choice(domain)

    removed = frozenset(dice.sample(domain, round(parameters.incompleteness * len(domain))))
    known = Ontology(
        Sense(sense.id, tuple(n for n in sense.synonyms if n not in removed), sense.scheme)
        for sense in senses
    )
    ids = np.array([sense.id for sense in senses], object)[sense_of_row]
    complete = Ontology(senses) if removed else known
    return Column.encode(observed), known, Truth(complete, removed, values, ids, wrong)
