"""A pipeline's state, from Kafka's offsets and the workers' reports."""

import logging
import time
from collections.abc import Iterator

from pydantic import BaseModel, Field

from ofd_stream.broker.cluster import connect
from ofd_stream.broker.reading import read_to_end
from ofd_stream.broker.reports import (
    IDLE_REPORT_SECONDS,
    Counts,
    Report,
    RuleCounts,
    WorkerState,
    add_rules,
)
from ofd_stream.broker.topics import cleaner_group, keeper_group
from ofd_stream.config import Config
from ofd_stream.errors import InputError
from ofd_stream.events import Event, decode

log = logging.getLogger(__name__)

PERIOD_SECONDS = 900
_RATE_SECONDS = 15


class PartitionStatus(BaseModel):
    partition: int
    committed: int | None
    end: int
    lag: int


class Status(Event):
    name: str
    source: str
    workers: list[WorkerState] = Field(description="Those that are running, as last reported.")
    lag: int = Field(description="Source offsets not yet cleaned.")
    keeper_lag: int = Field(description="Offsets of the tallies topic not yet in the changelog.")
    partitions: list[PartitionStatus]
    records_per_second: float = Field(description="Over the last 15 seconds.")
    seconds: int = Field(description="How far back `totals` and `rules` go.")
    totals: Counts
    rules: list[RuleCounts] = Field(description="The highest share of outliers first.")


def read_status(config: Config, seconds: int = PERIOD_SECONDS) -> Status:
    """Ask Kafka, which takes a few tenths of a second. Raises OfdError."""
    source, tallies = config.source, config.topic("tallies")
    with connect(config, "read the status") as cluster:
        counts = cluster.partition_counts()
        done = cluster.committed(cleaner_group(config.name), source)
        lows = cluster.starts(source, range(counts.get(source, 0)))
        partitions = [
            PartitionStatus(
                partition=p,
                committed=done[p].offset if p in done else None,
                end=end,
                lag=max(0, end - max(lows[p], done[p].offset if p in done else 0)),
            )
            for p, end in sorted(cluster.ends(source, lows, stable=True).items())
        ]
        counted = cluster.committed(keeper_group(config.name), tallies)
        ends = cluster.ends(tallies, range(counts.get(tallies, 0)), stable=True)
        members = cluster.members(cleaner_group(config.name))

    now, totals, recent = time.time(), Counts(), 0.0
    rules: dict[str, RuleCounts] = {}
    latest: dict[str, Report] = {}
    for report in _reports(config, now - max(seconds, 3 * IDLE_REPORT_SECONDS)):
        latest[report.worker.id], age = report, now - report.time / 1000
        if age <= seconds:
            totals += report.totals
            add_rules(rules, report.rules)
        if age < _RATE_SECONDS:
            recent += report.totals.records
    fresh = (now - 3 * IDLE_REPORT_SECONDS) * 1000
    alive = [
        report for report in latest.values() if report.time > fresh and not report.worker.stopped
    ]
    # A killed worker sends no farewell, but the group knows how many are left.
    alive = sorted(alive, key=lambda report: -report.time)[:members]
    return Status(
        name=config.name,
        source=source,
        workers=sorted((report.worker for report in alive), key=lambda worker: worker.id),
        lag=sum(partition.lag for partition in partitions),
        keeper_lag=sum(
            max(0, end - counted[p].offset) if p in counted else end for p, end in ends.items()
        ),
        partitions=partitions,
        records_per_second=round(recent / _RATE_SECONDS, 1),
        seconds=seconds,
        totals=totals,
        rules=sorted(rules.values(), key=lambda r: (-r.outliers / max(1, r.records), r.rule)),
    )


def _reports(config: Config, since: float) -> Iterator[Report]:
    for message in read_to_end(config, config.topic("reports"), int(since * 1000)):
        try:
            yield decode(Report, message.value() or b"")
        except InputError as error:
            log.debug("skipped a report: %s", error)
