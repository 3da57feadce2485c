"""Which rules to add and which to retire, judged on a sample of source records."""

import time
from typing import Literal

import numpy as np

from ofd_stream.curation.events import RuleProposal, rule_proposal_id
from ofd_stream.discovery.budget import Budget
from ofd_stream.discovery.fields import encode
from ofd_stream.discovery.measure import RankedRule, measure
from ofd_stream.discovery.outliers import sort_outliers
from ofd_stream.discovery.useful import useful_rules
from ofd_stream.discovery.votes import classes_of, vote
from ofd_stream.engine.plan import Plan
from ofd_stream.rules.inference import implies
from ofd_stream.rules.rule import Rule
from ofd_stream.table import Table

LEAST_RECORDS = 100
_SEARCH_SECONDS = 300
_SYNONYM_SHARE = 0.02


def propose_rules(table: Table, plan: Plan, retire_above: float, now: int) -> list[RuleProposal]:
    """Return the changes that the sample speaks for."""
    budget = Budget(_SEARCH_SECONDS, clock=time.monotonic)
    useful = useful_rules(table, plan.ontologies, budget=budget)
    live = [measure(table, rule, plan.ontologies) for rule in plan.rules]
    # Discovery would propose a noisy but useful rule again, so such a one is not retired.
    broken = [
        ranked
        for ranked in live
        if ranked.support >= LEAST_RECORDS
        and not ranked.useful
        and ranked.error - _possible_synonyms(table, ranked.rule, plan) > retire_above
    ]
    sound = [ranked.rule for ranked in live if ranked not in broken]
    new = [r for r in useful if r.rule not in plan.rules and not implies(sound, r.rule)]
    return [
        *(_proposal(ranked, "retire", table.rows, now) for ranked in broken),
        *(_proposal(ranked, "add", table.rows, now) for ranked in new),
    ]


def _possible_synonyms(table: Table, rule: Rule, plan: Plan) -> float:
    """Return the part of the rule's error that review may yet explain.

    A synonym recurs, is no other class's value, and keeps to the company of one value. Without
    this, a sound rule with a poor ontology would be retired.
    """
    *antecedent, consequent = (encode(n, table.columns[n], plan.ontology(n)) for n in rule.fields)
    rows = np.arange(table.rows)
    held = vote(classes_of(antecedent, rows), consequent, rows)
    pairs = held.value.astype(np.int64) * len(consequent.values) + held.value[held.winner]
    company = np.unique(pairs, return_inverse=True)[1]
    together = np.bincount(company, held.count)[company]
    loyal = together > np.bincount(held.value, held.count)[held.value] / 2
    size = np.bincount(held.class_of, held.count)[held.class_of]
    recurs = (together > 2) & (held.count >= _SYNONYM_SHARE * size)
    possible = ~held.accepted & ~sort_outliers(held, consequent).stray & loyal & recurs
    return float(held.count[possible].sum() / len(held.rows))


def _proposal(
    ranked: RankedRule, change: Literal["add", "retire"], records: int, now: int
) -> RuleProposal:
    example = ""
    if shown := ranked.example:
        where = ", ".join(f"{name} = {text[:80]}" for name, text in shown.antecedent.items())
        values = ", ".join(f"{item.value[:80]} ({item.count:,})" for item in shown.values)
        example = f"{where or 'All records'}: {values}"
    return RuleProposal(
        id=rule_proposal_id(str(ranked.rule), change),
        time=now,
        rule=str(ranked.rule),
        change=change,
        records=records,
        support=ranked.support / records,
        error=ranked.error,
        synonyms=ranked.synonym_share,
        example=example,
    )
