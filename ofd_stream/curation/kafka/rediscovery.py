"""Comparing the live rules with those that the latest source records obey.

The source is read, never the cleaned topic: there every rule would seem to hold. The curation
app runs this module as a process of its own, with its pickled config on standard input.
"""

import logging
import pickle
import sys
from collections.abc import Iterable

from ofd_stream.broker.reading import sample_source
from ofd_stream.config import Config
from ofd_stream.curation.desk import now_ms
from ofd_stream.curation.events import RuleProposal
from ofd_stream.curation.kafka.topics import live_plan, read_events, write_events
from ofd_stream.curation.rule_changes import LEAST_RECORDS, propose_rules
from ofd_stream.errors import OfdError


def rediscover(config: Config) -> tuple[int, list[RuleProposal]]:
    """Publish proposals and withdraw the outdated. Returns the sample's size and the former."""
    settings = config.curation
    table = sample_source(config, settings.rediscover_records)
    if table.rows < LEAST_RECORDS:
        return table.rows, []
    now = now_ms()
    proposals = propose_rules(table, live_plan(config), settings.retire_above_error, now)
    earlier = {event.id: event for event in read_events(config, "rule-review", RuleProposal)}
    events = [*proposals, *_withdrawals(earlier.values(), {p.id for p in proposals}, now)]
    write_events(config, "rule-review", ((event.id, event) for event in events))
    return table.rows, proposals


def summarise(records: int, proposals: list[RuleProposal]) -> str:
    added = sum(proposal.change == "add" for proposal in proposals)
    if records < LEAST_RECORDS:
        return f"The source has only {records} readable records, too few to judge rules by."
    return f"Rules to add: {added}; to retire: {len(proposals) - added} ({records:,} records read)."


def _withdrawals(
    earlier: Iterable[RuleProposal], renewed: set[str], now: int
) -> Iterable[RuleProposal]:
    for event in earlier:
        if event.id not in renewed and not event.withdrawn:
            yield event.model_copy(update={"withdrawn": True, "time": now})


if __name__ == "__main__":
    logging.basicConfig(format="rediscovery: %(message)s")
    try:
        print(summarise(*rediscover(pickle.load(sys.stdin.buffer))))
    except OfdError as error:
        print(error)
        sys.exit(1)
