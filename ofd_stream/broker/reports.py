"""What each worker tells the others' `status`: its counts since its last report."""

import os
import socket
import threading
import time
from collections.abc import Iterable
from typing import Self

from pydantic import BaseModel, Field

from ofd_stream.broker.metrics import Metrics
from ofd_stream.events import Event

REPORT_SECONDS = 2.0
IDLE_REPORT_SECONDS = 10.0
MOST_REPORTED_RULES = 200


class Counts(BaseModel):
    records: int = 0
    repaired: int = 0
    pending: int = 0
    dead_letters: int = 0
    proposals: int = 0
    lost_offsets: int = 0

    def __add__(self, other: Self) -> Self:
        return self.model_copy(update={name: n + getattr(other, name) for name, n in self})


class RuleCounts(BaseModel):
    rule: str
    records: int = Field(description="Records cleaned while the rule was enforced.")
    outliers: int = Field(description="Those with a value outside their class's sense.")
    repairs: int = Field(description="Cells repaired, or that would be in observe-only mode.")


def add_rules(into: dict[str, RuleCounts], more: Iterable[RuleCounts]) -> None:
    for counts in more:
        if (known := into.get(counts.rule)) is None:
            into[counts.rule] = counts.model_copy()
        else:
            known.records += counts.records
            known.outliers += counts.outliers
            known.repairs += counts.repairs


class WorkerState(BaseModel):
    id: str
    host: str = Field(default_factory=socket.gethostname)
    pid: int = Field(default_factory=os.getpid)
    metrics_port: int | None
    observe_only: bool
    waiting: list[str] = Field(description="Why the worker is not ready; empty if it is.")
    warnings: list[str]
    stopped: bool


class Report(Event):
    time: int = Field(description="Milliseconds since the epoch.")
    seconds: float = Field(description="The time that the counts cover.")
    worker: WorkerState
    totals: Counts
    rules: list[RuleCounts]


class Ledger:
    """Committed counts, for the metrics and the next report. Safe to share between threads."""

    def __init__(self, metrics: Metrics) -> None:
        self._metrics = metrics
        self._lock = threading.Lock()
        self._since = time.monotonic()
        self._totals = Counts()
        self._rules: dict[str, RuleCounts] = {}

    @property
    def has_news(self) -> bool:
        return self._totals != Counts()

    def add(self, totals: Counts, rules: list[RuleCounts]) -> None:
        with self._lock:
            self._totals += totals
            add_rules(self._rules, rules)
        metrics, marked = self._metrics, totals.repaired + totals.pending
        metrics.records.labels("passed").inc(totals.records - marked - totals.dead_letters)
        metrics.records.labels("repaired").inc(totals.repaired)
        metrics.records.labels("pending").inc(totals.pending)
        metrics.records.labels("dead_letter").inc(totals.dead_letters)
        metrics.proposals.inc(totals.proposals)
        metrics.lost_offsets.inc(totals.lost_offsets)
        for counts in rules:
            metrics.rule_records.labels(counts.rule).inc(counts.records)
            metrics.outliers.labels(counts.rule).inc(counts.outliers)
            metrics.repairs.labels(counts.rule).inc(counts.repairs)

    def report(self, worker: WorkerState) -> Report:
        """Return the counts since the last call."""
        with self._lock:
            since, totals, rules = self._since, self._totals, self._rules
            self._since, self._totals, self._rules = time.monotonic(), Counts(), {}
        worst = sorted(rules.values(), key=lambda counts: -counts.outliers)[:MOST_REPORTED_RULES]
        return Report(
            time=time.time_ns() // 1_000_000,
            seconds=self._since - since,
            worker=worker,
            totals=totals,
            rules=worst,
        )
