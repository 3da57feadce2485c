"""Choosing among the useful rules that share a consequent."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ofd_stream.discovery.fields import Field, Flags
from ofd_stream.discovery.measure import RankedRule
from ofd_stream.discovery.outliers import sort_outliers
from ofd_stream.discovery.votes import classes_of, vote
from ofd_stream.rules.inference import implies

_CONTENDERS = 12
_MIN_NEW_ROWS = 0.1


@dataclass(frozen=True, slots=True)
class _Contender:
    """A rule with what it says of each row."""

    ranked: RankedRule
    reached: Flags
    confirmed: Flags
    """In its class's sense, and not alone there."""
    accused: Flags
    """Outside its class's sense, and no misspelling."""


def shortlist(useful: Iterable[RankedRule], fields: Sequence[Field]) -> list[RankedRule]:
    """Keep each consequent's best rule and those that reach further rows; best first."""
    by_name = {field.name: field for field in fields}
    by_consequent: dict[str, list[RankedRule]] = {}
    for ranked in sorted(useful, key=_merit):
        by_consequent.setdefault(ranked.rule.consequent, []).append(ranked)
    chosen = []
    for rules in by_consequent.values():
        chosen += rules if len(rules) == 1 else _choose(rules[:_CONTENDERS], by_name)
    return sorted(chosen, key=_merit)


def _merit(ranked: RankedRule) -> tuple[float, int, str]:
    return -ranked.score, len(ranked.rule.antecedent), str(ranked.rule)


def _choose(rules: Sequence[RankedRule], fields: Mapping[str, Field]) -> list[RankedRule]:
    contenders = [_contender(ranked, fields) for ranked in rules]
    chosen: list[RankedRule] = []
    reached = np.zeros_like(contenders[0].reached)
    for contender in contenders:
        if any(_overrules(other, contender) for other in contenders):
            continue
        if implies((ranked.rule for ranked in chosen), contender.ranked.rule):
            continue
        if not chosen or (contender.reached & ~reached).mean() >= _MIN_NEW_ROWS:
            chosen.append(contender.ranked)
            reached |= contender.reached
    return chosen


def _overrules(finer: _Contender, coarser: _Contender) -> bool:
    """Tell whether a firm rule shows that many of another's outliers are right.

    `city -> state` nearly holds, but `zip -> state` confirms the rows of the smaller Portland.
    """
    if finer.ranked.grade != "firm" or finer.ranked.error >= coarser.ranked.error:
        return False
    cleared = np.count_nonzero(coarser.accused & finer.confirmed)
    # A wrong antecedent makes either rule accuse rows that the other confirms.
    conceded = np.count_nonzero(finer.accused & coarser.confirmed)
    return bool(cleared > 3 * conceded and cleared >= coarser.accused.sum() / 4)


def _contender(ranked: RankedRule, fields: Mapping[str, Field]) -> _Contender:
    *antecedent, consequent = (fields[name] for name in ranked.rule.fields)
    rows = np.arange(len(consequent.codes))
    held = vote(classes_of(antecedent, rows), consequent, rows)
    agreeing = np.bincount(held.class_of, held.count * held.accepted)[held.class_of]
    misspelt = sort_outliers(held, consequent).misspelt
    reached, confirmed, accused = np.zeros((3, len(rows)), np.bool_)
    reached[held.rows] = True
    confirmed[held.rows] = (held.accepted & (agreeing > 1))[held.group]
    accused[held.rows] = (~held.accepted & ~misspelt)[held.group]
    return _Contender(ranked, reached, confirmed, accused)
