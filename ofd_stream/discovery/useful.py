"""A short list of rules that are safe and worth enforcing on dirty data.

Antecedents are tried level by level, with missing values read as cleaning reads them. `screening`
discards most candidates, `measure` grades the rest on every row, and each consequent keeps the
best rule and those that reach rows which it does not. Nothing here is compiled.
"""

import itertools
import logging
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from ofd_stream.discovery.budget import UNTIMED, Budget, Exhausted, Level, Meter
from ofd_stream.discovery.fields import Field, encode_table
from ofd_stream.discovery.measure import MIN_REPETITION, RankedRule, judge
from ofd_stream.discovery.outliers import sort_outliers
from ofd_stream.discovery.screening import Screen, bytes_needed
from ofd_stream.discovery.shortlist import shortlist
from ofd_stream.discovery.votes import classes_of, vote
from ofd_stream.ontology.senses import Ontology
from ofd_stream.table import Table

log = logging.getLogger(__name__)

DEFAULT_MAX_ANTECEDENT = 2
_MAX_UNTIMED_CANDIDATES = 1_000_000
"""Ends the search of a wide table when no clock does: all pairs of 126 fields."""
_WELL_COVERED = 0.9
_VOTE_BYTES = 80
_RULE_BYTES = 2000


@dataclass(frozen=True, slots=True)
class Ranking:
    rules: list[RankedRule]
    levels: list[Level]
    stopped: str | None
    """Why the search ended early, if it did."""


def useful_rules(
    table: Table,
    ontologies: Mapping[str, Ontology],
    *,
    max_antecedent: int = DEFAULT_MAX_ANTECEDENT,
    budget: Budget = UNTIMED,
) -> list[RankedRule]:
    """Return the rules worth enforcing, best first. Logs a warning if the search is cut short."""
    ranking = rank(table, ontologies, max_antecedent=max_antecedent, budget=budget)
    if ranking.stopped:
        log.warning("discovery: %s", ranking.stopped)
    return ranking.rules


def rank(
    table: Table,
    ontologies: Mapping[str, Ontology],
    *,
    max_antecedent: int = DEFAULT_MAX_ANTECEDENT,
    budget: Budget = UNTIMED,
) -> Ranking:
    """Return `useful_rules` with the account of the search."""
    meter = Meter(budget)
    fields = encode_table(table, ontologies)
    found: list[RankedRule] = []
    levels: list[Level] = []
    stopped = None
    try:
        if fields:
            search = _Search(fields, table.rows, meter)
            found = search.found
            for size in range(min(max_antecedent + 1, len(fields))):
                levels.append(search.level(size))
    except Exhausted as exhausted:
        stopped = exhausted.explain(len(levels))
    return Ranking(shortlist(found, fields), levels, stopped)


class _Search:
    def __init__(self, fields: Sequence[Field], rows: int, meter: Meter) -> None:
        self.found: list[RankedRule] = []
        self._fields = fields
        self._meter = meter
        # A vote takes memory for each row, and for each sense of each row.
        senses = (np.diff(f.senses.starts)[f.codes].sum() for f in fields if f.senses)
        voting = _VOTE_BYTES * (2 * rows + int(max(senses, default=0)))
        self._fixed_bytes = bytes_needed(len(fields), rows) + voting
        meter.check_memory(self._fixed_bytes)
        self._rows = np.arange(rows)
        self._screen = Screen(fields, rows)
        self._misspelt: NDArray[np.bool_] = np.array(list(map(self._has_misspellings, fields)))
        self._discord: dict[tuple[int, ...], NDArray[np.float64]] = {}
        """Of the last level's antecedents that are no near-keys."""

    def level(self, size: int) -> Level:
        """Try the antecedents of one size. Raises Exhausted, and then keeps nothing of them."""
        width = len(self._fields)
        rivals = math.comb(width, size) * (width - size)
        if size > 1 and self._meter.budget is UNTIMED and rivals > _MAX_UNTIMED_CANDIDATES:
            raise Exhausted(f"{width} fields give too many candidates")
        wanted = self._wanted()
        discord: dict[tuple[int, ...], NDArray[np.float64]] = {}
        found: list[RankedRule] = []
        antecedents = validated = 0
        for antecedent in self._antecedents(size) if wanted.any() else ():
            self._check_budget(len(discord), len(found))
            antecedents += 1
            seen, repetition = self._screen.discord(antecedent)
            if repetition < MIN_REPETITION / 2:
                continue
            discord[antecedent] = seen
            consequents = np.flatnonzero(wanted & self._promising(antecedent, seen))
            validated += len(consequents)
            found += self._useful(antecedent, consequents.tolist(), rivals)
        self.found += found
        self._discord = discord
        candidates = antecedents * (width - size)
        return Level(size, antecedents, candidates, validated, len(found), self._meter.lap())

    def _check_budget(self, screened: int, found: int) -> None:
        self._meter.check_time()
        remembered = (len(self._discord) + screened) * (8 * len(self._fields) + 300)
        rules = (len(self.found) + found) * _RULE_BYTES
        self._meter.check_memory(self._fixed_bytes + remembered + rules)

    def _has_misspellings(self, field: Field) -> bool:
        """Tell whether a fair part of a field's minority are misspellings of its majority."""
        held = vote(classes_of([], self._rows), field, self._rows)
        if held.outliers * 2 >= len(held.rows):
            return False
        return bool(held.count[sort_outliers(held, field).misspelt].sum() > held.outliers / 10)

    def _wanted(self) -> NDArray[np.bool_]:
        """Flag the consequents that shorter rules do not yet cover."""
        enough = {f.name: _WELL_COVERED * (f.codes != f.missing).sum() for f in self._fields}
        covered = {r.rule.consequent for r in self.found if r.support >= enough[r.rule.consequent]}
        return np.array([field.name not in covered for field in self._fields])

    def _antecedents(self, size: int) -> Iterator[tuple[int, ...]]:
        if not size:
            yield ()
        for parent in self._discord:
            for last in range(max(parent, default=-1) + 1, len(self._fields)):
                antecedent = (*parent, last)
                if all(p in self._discord for p in itertools.combinations(antecedent, size - 1)):
                    yield antecedent

    def _promising(
        self, antecedent: tuple[int, ...], seen: NDArray[np.float64]
    ) -> NDArray[np.bool_]:
        """Flag the consequents that may pass `judge`. The margins are for the sample's error."""
        if not antecedent:
            return self._misspelt
        parents = itertools.combinations(antecedent, len(antecedent) - 1)
        before = np.fmin.reduce([self._discord[parent] for parent in parents])
        if len(antecedent) == 1:
            # Misspellings may be all that a near-constant consequent's discord shows.
            promising = (seen <= 0.85 * before) | self._misspelt | np.isnan(before)
        else:
            promising = seen < 0.6 * before
        promising[list(antecedent)] = False
        return np.where(np.isnan(seen), False, promising)

    def _useful(
        self, antecedent: tuple[int, ...], consequents: list[int], rivals: int
    ) -> Iterator[RankedRule]:
        if not consequents:
            return
        left = [self._fields[i] for i in antecedent]
        classes = classes_of(left, self._rows)
        for index in consequents:
            self._meter.check_time()
            right = self._fields[index]
            ranked = judge(left, right, vote(classes, right, self._rows), rivals)
            if ranked.useful:
                yield ranked
