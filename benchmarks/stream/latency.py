"""The time from publishing a record until a `read_committed` consumer has it cleaned.

A record's timestamp is when it was due, so a generator that falls behind adds to the latency and
cannot hide a stall. The worker is ready but has no state, and every record counts.
"""

import time
from dataclasses import replace

import numpy as np
from confluent_kafka import Consumer, Message, Producer

from benchmarks.stream import jobs
from benchmarks.stream.output import Receipts, take
from benchmarks.stream.process import Process
from benchmarks.stream.report import Findings, Target
from benchmarks.stream.testbed import (
    HEADERS,
    PARTITIONS,
    BenchmarkError,
    Source,
    Testbed,
    digests_of,
    say,
)
from benchmarks.stream.workload import STANDARD
from ofd_stream.config import load_config

ALLOWANCE_SECONDS = 1.5
_TICK_SECONDS = 0.01
_PATIENCE_SECONDS = 120


class _Generator:
    """Publishes at an even rate from the moment it is made."""

    def __init__(self, producer: Producer, topic: str, payloads: list[bytes], rate: float) -> None:
        self._producer, self._topic, self._payloads, self._rate = producer, topic, payloads, rate
        self._started, self._sent = time.time(), 0
        self.most_behind = 0.0

    def publish_due(self) -> None:
        elapsed, produce = time.time() - self._started, self._producer.produce
        due = min(int(elapsed * self._rate), len(self._payloads))
        if due > self._sent:
            self.most_behind = max(self.most_behind, elapsed - self._sent / self._rate)
        start, step, topic = self._started * 1e3, 1e3 / self._rate, self._topic
        for n in range(self._sent, due):
            stamp, payload = int(start + n * step), self._payloads[n]
            try:
                produce(topic, payload, b"%d" % n, n % PARTITIONS, None, None, stamp, HEADERS)
            except BufferError:
                due = n
                break
        self._sent = due
        self._producer.poll(0)


def _follow(
    generator: _Generator, reader: Consumer, process: Process, source: Source, seconds: float
) -> np.ndarray:
    """Return each record's latency. One thread does it all, to leave the cores to the others."""
    receipts, latencies = Receipts(source.digests), []
    deadline = time.monotonic() + seconds + _PATIENCE_SECONDS
    while receipts.received < len(source.digests) and time.monotonic() < deadline:
        generator.publish_due()
        records, _ = take(reader, _TICK_SECONDS)
        if records:
            now = time.time()
            latencies.append(now - np.array([record.timestamp()[1] for record in records]) / 1e3)
            receipts.add(list(map(Message.value, records)))
        process.require_alive("the last record")
    receipts.check()
    return np.concatenate(latencies)


def measure_latency(bed: Testbed, rate: float, seconds: float) -> Findings:
    workload = replace(STANDARD, records=round(rate * seconds))
    if not workload.records:
        raise BenchmarkError("the peak load is too low to halve. Use a larger --scale")
    payloads = [payload for chunk in workload.chunks() for payload in chunk]
    with bed.namespace("latency") as name:
        source = Source(f"{name}.source", workload, digests_of(payloads))
        bed.create(source.topic)
        job, producer = jobs.worker(bed, name, source), bed.producer()
        window = load_config(job.command[-1]).window.seconds
        producer.list_topics(source.topic)
        with job.start() as process:
            say(f"{name}: {rate:,.0f} records a second for {seconds:.0f} s")
            process.wait_for_line(jobs.READY)
            with bed.reader(job.output) as reader:
                generator = _Generator(producer, source.topic, payloads, rate)
                latencies = _follow(generator, reader, process, source, seconds)
    median, p99, worst = np.percentile(latencies, (50, 99, 100)).tolist()
    row = {
        "Records/s": rate,
        "Records": workload.records,
        "Window s": window,
        "p50 s": median,
        "p99 s": p99,
        "Worst s": worst,
        "Generator's worst delay s": generator.most_behind,
    }
    return Findings(
        {"Latency at half of the peak load": [row]},
        [Target("p99 latency at half load, s", p99, "at most", window + ALLOWANCE_SECONDS)],
    )
