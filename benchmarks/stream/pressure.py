"""A worker's memory while it has a backlog and a keeper, or the broker, does not answer.

Two workers share the partitions. The second is paused, so the first can read the source but gets
no verdicts; then the broker is paused. Queues may fill at first, but must then stop growing.
"""

import time

from benchmarks.stream import jobs
from benchmarks.stream.draining import Backlog, await_stages, source_backlog
from benchmarks.stream.output import check_output
from benchmarks.stream.process import Process, paused
from benchmarks.stream.report import MB, Findings, Row, Target
from benchmarks.stream.testbed import PARTITIONS, BenchmarkError, Source, Testbed, say

LEAST_RECORDS = 500_000
"""A smaller backlog would fit in the queues, and so show nothing."""
MOST_GROWTH_MB = 16
# The first is within the session timeout, so that the paused keeper keeps its partitions. The
# second is past the transaction timeout.
_KEEPER_SECONDS, _BROKER_SECONDS = 7, 12


def _has_half(job: jobs.Job) -> bool:
    metrics = job.metrics()
    held = (metrics[f"ofd_partitions/{role}"] for role in ("cleaner", "keeper"))
    return bool(metrics["ofd_ready"]) and all(count == PARTITIONS // 2 for count in held)


def _await_commit(left: Backlog, process: Process) -> None:
    if before := left.offsets():
        process.wait_until(lambda: left.offsets() < before, "a commit")


def _stall(
    label: str, pid: int, seconds: float, job: jobs.Job, watched: Process, backlog: int
) -> Row:
    if backlog < LEAST_RECORDS // 4:
        raise BenchmarkError(f"only {backlog:,} records were left. Use a larger --scale")
    samples = [watched.resident()]
    with paused(pid):
        for _ in range(2):
            time.sleep(seconds / 2)
            watched.require_alive("the end of the pause")
            samples.append(watched.resident())
        windows = int(job.metrics()["ofd_windows_in_flight"])
    before, halfway, after = (sample / MB for sample in samples)
    return {
        "Paused": label,
        "Seconds": seconds,
        "Backlog": backlog,
        "Windows held": windows,
        "MB before": before,
        "MB halfway": halfway,
        "MB at the end": after,
    }


def measure_pressure(bed: Testbed, source: Source) -> Findings:
    with bed.namespace("pressure") as name:
        first, second = jobs.worker(bed, name, source), jobs.worker(bed, name, source)
        with first.start() as watched, second.start() as peer, source_backlog(bed, first) as left:
            say(f"{name}: pausing a keeper, then the broker")
            watched.wait_for_line(first.assigned)
            peer.wait_for_line(second.assigned)
            watched.wait_until(lambda: _has_half(first) and _has_half(second), "a rebalance")
            rows = []
            for pause in (
                ("the other keeper", peer.pid, _KEEPER_SECONDS),
                ("the broker", bed.kafka.pid, _BROKER_SECONDS),
            ):
                _await_commit(left, watched)
                rows.append(_stall(*pause, first, watched, left.offsets()))
            await_stages(bed, first, first.stages, watched)
            peer.require_alive("the last commit")
            peak = watched.peak_resident() / MB
        check_output(bed, first.output, source.digests)
    growth = max(row["MB at the end"] - row["MB halfway"] for row in rows)
    return Findings(
        {"Back-pressure: a worker's memory": rows},
        [
            Target("Growth in the second half of a pause, MB", growth, "at most", MOST_GROWTH_MB),
            Target("Peak memory through the pauses, MB", peak, "under", 1000),
        ],
    )
