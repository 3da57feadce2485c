"""Comparing the live rules with those that the latest source records obey.

The source is read, never the cleaned topic: there every rule would seem to hold. The curation
app runs this module as a process of its own, with its pickled config on standard input.
"""

import logging
import pickle
import sys
import time
from collections.abc import Iterable
from typing import Literal

from ofd_stream.broker.reading import sample_source
from ofd_stream.config import Config
from ofd_stream.curation.desk import now_ms
from ofd_stream.curation.events import RuleProposal, rule_proposal_id
from ofd_stream.curation.kafka.topics import live_plan, read_events, write_events
from ofd_stream.discovery.budget import Budget
from ofd_stream.discovery.measure import RankedRule, measure
from ofd_stream.discovery.useful import useful_rules
from ofd_stream.engine.plan import Plan
from ofd_stream.errors import OfdError
from ofd_stream.rules.inference import implies
from ofd_stream.table import Table

LEAST_RECORDS = 100
_SEARCH_SECONDS = 300


def propose_rules(table: Table, plan: Plan, retire_above: float, now: int) -> list[RuleProposal]:
    """Return the changes that the sample speaks for."""
    budget = Budget(_SEARCH_SECONDS, clock=time.monotonic)
    useful = useful_rules(table, plan.ontologies, budget=budget)
    live = [measure(table, rule, plan.ontologies) for rule in plan.rules]
    # Discovery would propose a noisy but useful rule again, so such a one is not retired.
    broken = [
        ranked
        for ranked in live
        if ranked.support >= LEAST_RECORDS and ranked.error > retire_above and not ranked.useful
    ]
    sound = [ranked.rule for ranked in live if ranked not in broken]
    new = [r for r in useful if r.rule not in plan.rules and not implies(sound, r.rule)]
    return [
        *(_proposal(ranked, "retire", table.rows, now) for ranked in broken),
        *(_proposal(ranked, "add", table.rows, now) for ranked in new),
    ]


def rediscover(config: Config) -> tuple[int, list[RuleProposal]]:
    """Publish proposals and withdraw the outdated. Returns the sample's size and the former."""
    settings = config.curation
    table = sample_source(config, settings.rediscover_records)
    if table.rows < LEAST_RECORDS // 2:
        return table.rows, []
    now = now_ms()
    proposals = propose_rules(table, live_plan(config), settings.retire_above_error, now)
    earlier = {event.id: event for event in read_events(config, "rule-review", RuleProposal)}
    events = [*proposals, *_withdrawals(earlier.values(), {p.id for p in proposals}, now)]
    write_events(config, "rule-review", ((event.id, event) for event in events))
    return table.rows, proposals


def summarise(records: int, proposals: list[RuleProposal]) -> str:
    added = sum(proposal.change == "add" for proposal in proposals)
    if records < LEAST_RECORDS // 2:
        return f"The source has only {records} readable records, too few to judge rules by."
    return f"Rules to add: {added}; to retire: {len(proposals) - added} ({records:,} records read)."


def _withdrawals(
    earlier: Iterable[RuleProposal], renewed: set[str], now: int
) -> Iterable[RuleProposal]:
    for event in earlier:
        if event.id not in renewed and not event.withdrawn:
            yield event.model_copy(update={"withdrawn": True, "time": now})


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


if __name__ == "__main__":
    logging.basicConfig(format="rediscovery: %(message)s")
    try:
        print(summarise(*rediscover(pickle.load(sys.stdin.buffer))))
    except OfdError as error:
        print(error)
        sys.exit(1)
