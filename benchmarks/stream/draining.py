"""Timing a job while it works off a backlog.

Every job is measured alike, from outside: from the moment it logs that it has the source's
partitions until its group's committed offsets reach the end. Start-up (imports, reading
ontologies, making topics) is before that and is reported apart.
"""

import os
import time
from collections import Counter
from collections.abc import Iterator
from contextlib import closing, contextmanager
from dataclasses import dataclass

import psutil
from confluent_kafka import TopicPartition

from benchmarks.stream.jobs import Job, Stage
from benchmarks.stream.output import check_output
from benchmarks.stream.process import Process, cpu_seconds
from benchmarks.stream.testbed import Source, Testbed, say
from ofd_stream.broker.clients import TIMEOUT, open_reader
from ofd_stream.broker.cluster import patiently


@dataclass(frozen=True)
class Drain:
    """Times are in seconds, and memory in bytes."""

    records: int
    changed: int
    wall: float
    cpu: float
    startup_cpu: float
    broker_cpu: float
    library_cpu: dict[str, float]
    peak_resident: int
    other_load: float
    """The cores that the rest of the machine kept busy meanwhile."""
    metrics: dict[str, float]

    @property
    def cpu_per_record(self) -> float:
        return self.cpu / self.records

    @property
    def throughput(self) -> float:
        return self.records / self.wall


class Backlog:
    """How far a group's committed offsets are from the end of a topic."""

    def __init__(self, bed: Testbed, stage: Stage, transactional: bool) -> None:
        group, self._topic = stage
        self._bed, self._reader = bed, open_reader(bed.config, committed=False, group=group)
        self._partitions = range(bed.cluster.partition_counts()[self._topic])
        # The marker that ends a transaction takes an offset that a consumer need not commit.
        self._marker = int(transactional)

    def offsets(self) -> int:
        places = [TopicPartition(self._topic, partition) for partition in self._partitions]
        committed = patiently(lambda: self._reader.committed(places, TIMEOUT))
        ends = self._bed.cluster.ends(self._topic, self._partitions)
        return sum(max(0, ends[p.partition] - self._marker - max(0, p.offset)) for p in committed)

    def close(self) -> None:
        self._reader.close()


@contextmanager
def source_backlog(bed: Testbed, job: Job) -> Iterator[Backlog]:
    with closing(Backlog(bed, job.stages[0], transactional=False)) as backlog:
        yield backlog


def await_stages(bed: Testbed, job: Job, stages: list[Stage], process: Process) -> None:
    """Wait for each stage in turn, for as long as it makes progress."""
    for stage in stages:
        with closing(Backlog(bed, stage, transactional=stage != job.stages[0])) as backlog:
            while before := backlog.offsets():
                process.wait_until(lambda: backlog.offsets() != before, f"a commit in {stage[1]}")


def _clocks(bed: Testbed, process: Process) -> Counter[str]:
    machine = psutil.cpu_times()
    idle = machine.idle + getattr(machine, "iowait", 0)
    return Counter(
        wall=time.monotonic(),
        job=cpu_seconds(process.pid),
        broker=cpu_seconds(bed.kafka.pid),
        harness=sum(os.times()[:2]),
        machine=sum(machine) - idle,
    )


def drain(bed: Testbed, job: Job, source: Source) -> Drain:
    """Run the job until it has committed the whole source, stop it and check its output."""
    with job.start() as process:
        say(f"{job.name}: {source.workload.records:,} records, process {process.pid}")
        process.wait_for_line(job.assigned)
        start, libraries = _clocks(bed, process), process.library_cpu_seconds()
        await_stages(bed, job, job.stages, process)
        wall = time.monotonic() - start["wall"]
        await_stages(bed, job, job.background, process)
        spent = _clocks(bed, process) - start
        libraries = process.library_cpu_seconds() - libraries
        peak, metrics = process.peak_resident(), job.metrics()
    if rewinds := sum(n for name, n in metrics.items() if name.startswith("ofd_rewinds_total")):
        say(f"warning: {job.name} went back to its last commit {rewinds:.0f} times")
    others = spent["machine"] - spent["job"] - spent["broker"] - spent["harness"]
    return Drain(
        records=source.workload.records,
        changed=check_output(bed, job.output, source.digests),
        wall=wall,
        cpu=spent["job"],
        startup_cpu=start["job"],
        broker_cpu=spent["broker"],
        library_cpu=dict(libraries),
        peak_resident=peak,
        other_load=max(0.0, others / spent["wall"]),
        metrics=metrics,
    )
