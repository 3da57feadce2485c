"""Choosing a few of the useful rules. Six fields that each name a hospital give dozens."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ofd_stream.discovery.fields import Field, Flags
from ofd_stream.discovery.measure import RankedRule
from ofd_stream.discovery.outliers import sort_outliers
from ofd_stream.discovery.votes import classes_of, vote
from ofd_stream.rules.inference import redundant
from ofd_stream.rules.rule import Rule

_CONTENDERS = 12
_MIN_NEW_ROWS = 0.1


@dataclass(frozen=True, slots=True)
class _Contender:
    """A rule with what it says of each row."""

    ranked: RankedRule
    class_size: float
    """Of the average row, so that the few rows with a misspelt antecedent hardly count."""
    reached: Flags
    confirmed: Flags
    """In its class's sense, and not alone there."""
    accused: Flags
    """Outside its class's sense, and no misspelling."""


def shortlist(useful: Iterable[RankedRule], fields: Sequence[Field]) -> list[RankedRule]:
    """Return the rules to enforce, best first."""
    by_name = {field.name: field for field in fields}
    ranking = sorted(useful, key=_merit)
    by_consequent: dict[str, list[RankedRule]] = {}
    for ranked in ranking:
        by_consequent.setdefault(ranked.rule.consequent, []).append(ranked)
    chosen: list[RankedRule] = []
    spare: list[RankedRule] = []
    for rules in by_consequent.values():
        contenders = [_contender(ranked, by_name) for ranked in rules[:_CONTENDERS]]
        sound = [c for c in contenders if not any(_overrules(other, c) for other in contenders)]
        cover = _cover(_finest_first(sound)) if sound else []
        chosen += cover
        spare += [c.ranked for c in sound if c.ranked not in cover]
    chosen += _second_opinions(chosen, sorted(spare, key=_merit))
    scores = {ranked.rule: ranked.score for ranked in ranking}
    return sorted((r for r in chosen if not _is_hierarchy(r, chosen, scores)), key=_merit)


def _merit(ranked: RankedRule) -> tuple[float, int, str]:
    return -ranked.score, len(ranked.rule.antecedent), str(ranked.rule)


def _finest_first(contenders: Sequence[_Contender]) -> list[_Contender]:
    """Among rules nearly as good as the first, prefer small classes: they claim the least.

    If no county of the sample has two hospitals that differ in some field, the next one may.
    """
    best = contenders[0].ranked
    close = [
        contender
        for contender in contenders
        if contender.ranked.score >= 0.98 * best.score
        and contender.ranked.error <= best.error + 0.01
        and len(contender.ranked.rule.antecedent) == len(best.rule.antecedent)
    ]
    finest = min(contender.class_size for contender in close)
    first = next(contender for contender in close if contender.class_size <= 1.1 * finest)
    return [first, *(contender for contender in contenders if contender is not first)]


def _cover(contenders: Sequence[_Contender]) -> list[RankedRule]:
    """Keep the first rule, and those that reach enough rows which the kept ones do not."""
    chosen = [contenders[0].ranked]
    reached = contenders[0].reached.copy()
    for contender in contenders[1:]:
        is_new = not redundant(ranked.rule for ranked in (*chosen, contender.ranked))
        if is_new and (contender.reached & ~reached).mean() >= _MIN_NEW_ROWS:
            chosen.append(contender.ranked)
            reached |= contender.reached
    return chosen


def _second_opinions(chosen: Sequence[RankedRule], spare: Sequence[RankedRule]) -> list[RankedRule]:
    """Give an antecedent that has one rule a second, if it has a firm one to spare.

    Under `zip -> city` alone, a wrong zip looks like a wrong city. With `zip -> state` too, the
    record breaks both rules, and cleaning can tell which field is at fault.
    """
    uses = Counter(ranked.rule.antecedent for ranked in chosen)
    rules = [ranked.rule for ranked in chosen]
    added = []
    for ranked in spare:
        rule = ranked.rule
        lone = rule.antecedent and uses[rule.antecedent] == 1
        if lone and ranked.grade == "firm" and not redundant([*rules, rule]):
            added.append(ranked)
            rules.append(rule)
            uses[rule.antecedent] += 1
    return added


def _is_hierarchy(
    ranked: RankedRule, chosen: Sequence[RankedRule], scores: Mapping[Rule, float]
) -> bool:
    """Tell whether a noisy rule's consequent predicts a third field better than its antecedent.

    Its values are then neither errors nor synonyms: a city's zips are different places.
    """
    rule = ranked.rule
    return ranked.grade == "noisy" and any(
        other.rule.antecedent == (rule.consequent,)
        and other.rule.consequent not in rule.antecedent
        and other.score > 1.1 * scores.get(Rule(rule.antecedent, other.rule.consequent), 0)
        for other in chosen
    )


def _overrules(finer: _Contender, coarser: _Contender) -> bool:
    """Tell whether a firm rule shows that many of another's outliers are right.

    `city -> state` nearly holds, but `zip -> state` confirms the rows of the smaller Portland.
    """
    if finer.ranked.grade != "firm" or finer.class_size >= coarser.class_size:
        return False
    # A longer antecedent can always be found that sets the dissenters apart.
    if len(finer.ranked.rule.antecedent) > len(coarser.ranked.rule.antecedent):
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
    sizes = np.bincount(held.class_of, held.count)
    return _Contender(ranked, float(sizes @ sizes / sizes.sum()), reached, confirmed, accused)
