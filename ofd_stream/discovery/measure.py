"""The evidence for one rule, and whether it is safe and worth enforcing.

A low error alone says little: near-keys and near-constant consequents have one for free. A rule is
judged on the rows that could have broken it, against the error that those rows leave with one
antecedent field fewer, which for a single field is the error of always guessing the commonest
sense. Misspellings are what a rule is there to find, so they count on neither side.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np

from ofd_stream.discovery.fields import Field, Integers, encode
from ofd_stream.discovery.outliers import Outliers, are_imprecise, sort_outliers
from ofd_stream.discovery.votes import Vote, classes_of, vote
from ofd_stream.ontology.senses import EMPTY, Ontology
from ofd_stream.rules.rule import Rule
from ofd_stream.table import Column, Table

Grade: TypeAlias = Literal[
    "firm", "noisy", "constant", "near-key", "near-constant", "accident", "tendency"
]

MIN_REPETITION = 0.25
"""Of the rows with every field, the share that must repeat an earlier row's antecedent."""
_MAX_DOUBT = 0.2
"""The share of the baseline's error that a firm rule with large classes may leave."""
_FACTION_WEIGHT = 3
_FALSE_DISCOVERY = 0.01
_EXAMPLE_VALUES = 4


@dataclass(frozen=True, slots=True)
class ExampleValue:
    value: str
    count: int
    accepted: bool


@dataclass(frozen=True, slots=True)
class Example:
    """One class: its antecedent values and its commonest consequent values, as text."""

    antecedent: dict[str, str]
    values: tuple[ExampleValue, ...]


@dataclass(frozen=True, slots=True)
class RankedRule:
    rule: Rule
    support: int
    """Rows that have every field of the rule and share their class with another such row."""
    classes: int
    error: float
    """The share of the support that is outside its class's best sense."""
    synonym_share: float
    """The share of the support that a plain FD would count as errors and senses explain."""
    example: Example | None
    """None if there is no support."""
    score: float
    """From 0 to 1: how much of the baseline's error goes, times the share of rows in reach."""
    grade: Grade

    @property
    def useful(self) -> bool:
        return self.grade in ("firm", "noisy", "constant")


def measure(table: Table, rule: Rule, ontologies: Mapping[str, Ontology]) -> RankedRule:
    """Return the evidence for a given rule. A field that the table lacks is missing throughout."""
    absent = Column(np.zeros(table.rows, np.int32), [None])
    *antecedent, consequent = (
        encode(name, table.columns.get(name, absent), ontologies.get(name, EMPTY))
        for name in rule.fields
    )
    rows = np.arange(table.rows)
    return judge(antecedent, consequent, vote(classes_of(antecedent, rows), consequent, rows), 1)


def judge(antecedent: Sequence[Field], consequent: Field, held: Vote, rivals: int) -> RankedRule:
    """Grade a rule by its vote over all rows. It is one of `rivals` that were tried."""
    rule = Rule(tuple(field.name for field in antecedent), consequent.name)
    support = len(held.rows)
    if not support:
        return RankedRule(rule, 0, 0, 0.0, 0.0, None, 0.0, "near-key")
    outliers = sort_outliers(held, consequent)
    if antecedent:
        grade, gain = _grade(antecedent, consequent, held, outliers, rivals)
    else:
        grade, gain = _grade_constant(held, outliers)
    return RankedRule(
        rule,
        support,
        held.classes,
        held.outliers / support,
        (support - held.outliers - held.plain_majority) / support,
        _example(antecedent, consequent, held),
        gain * held.trials / len(consequent.codes),
        grade,
    )


def _grade(
    antecedent: Sequence[Field], consequent: Field, held: Vote, outliers: Outliers, rivals: int
) -> tuple[Grade, float]:
    """Return the grade, and the share of the baseline's error that the rule removes."""
    rows = held.rows[~outliers.misspelt[held.group]]
    trials = len(rows) - held.classes
    wrong = held.outliers - int(held.count[outliers.misspelt].sum())
    error, baseline = wrong / trials, _baseline(antecedent, consequent, rows)
    if not baseline:
        return "near-constant", 0.0
    # One more error than was seen, so that a perfect record over few rows ranks below a long one.
    gain = max(0.0, 1 - (wrong + 1) / (trials + 1) / baseline)

    complete = np.logical_and.reduce([f.codes != f.missing for f in (*antecedent, consequent)])
    repetition = held.trials / int(complete.sum())
    if repetition < MIN_REPETITION:
        return "near-key", gain

    # In small classes an exception cannot be told from an error, so fewer are allowed.
    doubt = error + _FACTION_WEIGHT * int(held.count[outliers.faction].sum()) / trials
    firm = doubt <= _MAX_DOUBT * repetition**2 * baseline
    # Many large classes, each about half agreed on a value of its own that nobody would guess,
    # with dissent that belongs to no other class: unreliable sources, or unlisted synonyms.
    noisy = (
        min(repetition, baseline) >= 0.9
        and held.classes >= 20
        and error <= 0.55
        and held.count[outliers.stray].sum() <= wrong / 3
    )
    if not firm and not noisy:
        return "near-constant" if baseline < 0.1 else "tendency", gain
    if are_imprecise(held, consequent):
        return "tendency", gain
    if _surprise(error, baseline, trials) < math.log(rivals / _FALSE_DISCOVERY):
        return "accident", gain
    return "firm" if firm else "noisy", gain


def _grade_constant(held: Vote, outliers: Outliers) -> tuple[Grade, float]:
    """A constant is worth enforcing only if its exceptions are misspellings, and of many kinds."""
    misspelt = held.count[outliers.misspelt]
    varied = len(misspelt) >= 5 and misspelt.max() <= held.outliers / 2
    if varied and misspelt.sum() >= 0.9 * held.outliers and held.outliers <= 0.3 * len(held.rows):
        return "constant", 0.5
    return "near-constant", 0.0


def _baseline(antecedent: Sequence[Field], consequent: Field, rows: Integers) -> float:
    """Return the least error on these rows of the rules with one antecedent field fewer."""
    shorter = ([f for f in antecedent if f is not dropped] for dropped in antecedent)
    votes = (vote(classes_of(fields, rows), consequent, rows) for fields in shorter)
    return min(held.outliers / held.trials for held in votes)


def _surprise(error: float, baseline: float, trials: int) -> float:
    """Return -ln of Chernoff's bound on the chance of so few errors at the baseline's rate."""
    baseline = min(baseline, 1 - 1 / (trials + 1))
    if error >= baseline:
        return 0.0
    shares = (error, baseline), (1 - error, 1 - baseline)
    return trials * sum(seen * math.log(seen / expected) for seen, expected in shares if seen)


def _example(antecedent: Sequence[Field], consequent: Field, held: Vote) -> Example:
    """Pick the largest class that shows synonyms, or else an outlier, or else the largest."""
    kinds = np.bincount(held.class_of, held.accepted) > 1, np.bincount(held.class_of) > 1
    interest = (2 * kinds[0] + kinds[1]) * len(held.rows) + np.bincount(held.class_of, held.count)
    groups = np.flatnonzero(held.class_of == interest.argmax())
    row = held.rows[np.argmax(held.group == groups[0])]
    commonest = groups[np.argsort(-held.count[groups], kind="stable")[:_EXAMPLE_VALUES]]
    return Example(
        {field.name: field.text(field.codes[row]) for field in antecedent},
        tuple(
            ExampleValue(consequent.text(held.value[g]), int(held.count[g]), bool(held.accepted[g]))
            for g in commonest
        ),
    )
