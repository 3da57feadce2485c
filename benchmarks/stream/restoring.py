"""The time that a worker with no local state needs to rebuild it from the changelog."""

import shutil
import time

from benchmarks.stream import jobs
from benchmarks.stream.output import committed_batches
from benchmarks.stream.process import cpu_seconds
from benchmarks.stream.report import MB, Row
from benchmarks.stream.testbed import BenchmarkError, Testbed, say
from ofd_stream.engine.classes import PREFIX


def measure_restore(bed: Testbed, job: jobs.Job) -> Row:
    """Restart a job that has run. A class is one key of an antecedent, with all its rules."""
    keys: set[bytes] = set()
    for messages in committed_batches(bed, f"{job.name}.changelog"):
        keys.update(message.key() for message in messages)
    classes = sum(key.startswith(PREFIX) for key in keys)
    shutil.rmtree(bed.directory / job.name / "state")
    with job.start() as process:
        say(f"{job.name}: restoring {classes:,} classes")
        process.wait_for_line("the keeper has partitions")
        started, cpu = time.monotonic(), cpu_seconds(process.pid)
        process.wait_for_line("restored the state", patience=600)
        seconds, cpu = time.monotonic() - started, cpu_seconds(process.pid) - cpu
        entries, peak = int(job.metrics()["ofd_restored_entries_total"]), process.peak_resident()
    if entries < len(keys):
        raise BenchmarkError(f"{entries:,} entries were restored, of {len(keys):,} keys")
    return {
        "Classes": classes,
        "Changelog entries": entries,
        "Seconds": seconds,
        "Seconds per million classes": seconds * 1e6 / classes,
        "CPU seconds per million": cpu * 1e6 / classes,
        "Peak MB": peak / MB,
    }
