"""The scenarios, each with its targets. Those that need the standard run share it."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

from benchmarks.stream import jobs, sizing
from benchmarks.stream.draining import Drain, drain
from benchmarks.stream.latency import measure_latency
from benchmarks.stream.pressure import LEAST_RECORDS, measure_pressure
from benchmarks.stream.report import MB, Findings, Row, Target, drain_rows
from benchmarks.stream.restoring import measure_restore
from benchmarks.stream.testbed import BenchmarkError, Testbed
from benchmarks.stream.workload import (
    FIFTY_RULES,
    HOT_KEY,
    NEW_CLASSES,
    ONE_RULE,
    STANDARD,
    TENFOLD,
    Workload,
)

_ROLES = "CPU µs per record, by thread"


@dataclass
class Run:
    bed: Testbed
    scale: float
    repeats: int
    """How often the copy loop and the worker take turns on the standard workload."""

    def once(
        self,
        maker: jobs.JobMaker,
        workload: Workload,
        then: Callable[[jobs.Job, Drain], object] = lambda job, result: None,
    ) -> Drain:
        """Drain the workload. `then` is called while the job's topics are still there."""
        source = self.bed.source(workload.scaled(self.scale))
        with self.bed.namespace(maker.__name__.replace("_", "-")) as name:
            job = maker(self.bed, name, source)
            result = drain(self.bed, job, source)
            # A job that passed everything through would be quick, and so would a lossy copy.
            if bool(result.changed) == (maker is jobs.copy_loop):
                raise BenchmarkError(f"{name} changed {result.changed:,} records")
            then(job, result)
        return result

    @cached_property
    def standard(self) -> Drain:
        """The worker on the standard workload. `cost` sets it to its median."""
        return self.once(jobs.worker, STANDARD)

    def beside_standard(self, title: str, label: str, result: Drain) -> Findings:
        drains = {"standard": self.standard, label: result}
        return Findings({title: drain_rows(drains), f"{title}: {_ROLES}": sizing.role_rows(drains)})


def _median(drains: list[Drain]) -> Drain:
    return sorted(drains, key=lambda result: result.cpu)[len(drains) // 2]


def cost(run: Run) -> Findings:
    """CPU per record against the bare copy loop, and the figures for sizing."""
    topics: list[Row] = []

    def count_topics(job: jobs.Job, result: Drain) -> None:
        if not topics:
            topics.extend(sizing.topic_rows(run.bed, job, job.stages[0][1], result))

    copies, workers = [], []
    for _ in range(run.repeats):
        copies.append(run.once(jobs.copy_loop, STANDARD))
        workers.append(run.once(jobs.worker, STANDARD, count_topics))
    copy, run.standard = _median(copies), _median(workers)
    turns = [
        {
            "Copy loop": theirs.cpu_per_record * 1e6,
            "Worker": ours.cpu_per_record * 1e6,
            "Ratio": ours.cpu / theirs.cpu,
        }
        for theirs, ours in zip(copies, workers, strict=True)
    ]
    tables = {
        "Standard workload, medians": drain_rows({"copy loop": copy, "worker": run.standard}),
        "CPU µs per record in each turn": turns,
        _ROLES: sizing.role_rows({"worker": run.standard}),
        "Traffic per million records": topics,
        "Transactions per million records": sizing.transaction_rows(run.standard),
    }
    ratio = run.standard.cpu / copy.cpu
    return Findings(tables, [Target("CPU per record, × the copy loop", ratio, "at most", 4)])


def quix(run: Run) -> Findings:
    """Throughput on one rule against a Quix Streams app, one process each."""
    jobs.quix_python()
    theirs, ours = run.once(jobs.quix_app, ONE_RULE), run.once(jobs.worker, ONE_RULE)
    ratio = ours.throughput / theirs.throughput
    return Findings(
        {"One rule": drain_rows({"Quix Streams": theirs, "worker": ours})},
        [Target("Throughput on one rule, × Quix Streams", ratio, "at least", 3)],
    )


def latency(run: Run) -> Findings:
    """Publish to committed output, at half of the standard run's throughput."""
    return measure_latency(run.bed, run.standard.throughput / 2, max(5, 30 * run.scale))


def new_classes(run: Run) -> Findings:
    """A new class in every record, then a restore of those classes."""
    restores: list[Row] = []
    result = run.once(
        jobs.worker, NEW_CLASSES, lambda job, _: restores.append(measure_restore(run.bed, job))
    )
    findings = run.beside_standard("A new class in every record", "new classes", result)
    findings.tables["Restore from the changelog"] = restores
    return findings


def hot_key(run: Run) -> Findings:
    """Nine records in ten in one class of each antecedent."""
    return run.beside_standard("One hot key", "hot key", run.once(jobs.worker, HOT_KEY))


def fifty_rules(run: Run) -> Findings:
    """50 rules over 20 antecedents, in a fifth of the records of five times the size."""
    copy, ours = run.once(jobs.copy_loop, FIFTY_RULES), run.once(jobs.worker, FIFTY_RULES)
    findings = run.beside_standard("50 rules", "50 rules", ours)
    findings.tables["50 rules against copying"] = drain_rows({"copy loop": copy, "worker": ours})
    return findings


def tenfold(run: Run) -> Findings:
    """Ten times the records and classes, all of them a backlog."""
    result = run.once(jobs.worker, TENFOLD)
    findings = run.beside_standard("Ten times the records and classes", "tenfold", result)
    growth = result.cpu_per_record / run.standard.cpu_per_record
    findings.targets = [
        Target("CPU per record at ten times the size, × standard", growth, "at most", 1.5),
        Target("Peak memory at ten times the size, MB", result.peak_resident / MB, "under", 1000),
    ]
    return findings


def back_pressure(run: Run) -> Findings:
    """Memory while a keeper, and then the broker, is paused."""
    workload = STANDARD.scaled(run.scale)
    workload = replace(workload, records=max(workload.records, LEAST_RECORDS))
    return measure_pressure(run.bed, run.bed.source(workload))


SCENARIOS = {
    scenario.__name__.replace("_", "-"): scenario
    for scenario in (cost, latency, quix, new_classes, hot_key, fifty_rules, tenfold, back_pressure)
}
