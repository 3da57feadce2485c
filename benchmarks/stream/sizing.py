"""What a million records cost in each topic and in each of a worker's roles."""

from collections import Counter

from confluent_kafka import Message

from benchmarks.stream.draining import Drain
from benchmarks.stream.jobs import Job
from benchmarks.stream.output import committed_batches
from benchmarks.stream.report import MB, Row
from benchmarks.stream.testbed import Testbed
from ofd_stream.broker.topics import TOPICS

_REQUESTS = ("tally", "query", "repeat")


def _size(message: Message) -> int:
    headers = sum(len(name) + len(value or b"") for name, value in message.headers() or ())
    return len(message.key() or b"") + len(message) + headers


def _traffic(bed: Testbed, topic: str) -> tuple[int, int]:
    count = size = 0
    for messages in committed_batches(bed, topic):
        count += len(messages)
        size += sum(map(_size, messages))
    return count, size


def topic_rows(bed: Testbed, job: Job, source: str, drain: Drain) -> list[Row]:
    """Bytes are those of keys, values and headers, without Kafka's framing or compression."""
    traffic = {"source": _traffic(bed, source)}
    for kind in TOPICS:
        if kind != "tallies":
            traffic[kind] = _traffic(bed, f"{job.name}.{kind}")
    # Keepers delete the requests that they have committed, so the worker's own count is used.
    for kind in _REQUESTS:
        traffic[f"tallies: {kind}"] = (
            drain.metrics.get(f"ofd_messages_total/{kind}", 0),
            drain.metrics.get(f"ofd_message_bytes_total/{kind}", 0),
        )
    millions = drain.records / 1e6
    return [
        {"Topic": topic, "Messages": round(count / millions), "MB": size / millions / MB}
        for topic, (count, size) in traffic.items()
        if count
    ]


def transaction_rows(drain: Drain) -> list[Row]:
    rows: list[Row] = []
    for kind in ("tally", "emit", "keeper"):
        count = drain.metrics[f"ofd_commit_seconds_count/{kind}"]
        mean = drain.metrics[f"ofd_commit_seconds_sum/{kind}"] / count
        per_million = round(count * 1e6 / drain.records)
        rows.append({"Commit": kind, "Transactions": per_million, "Mean ms": mean * 1e3})
    return rows


def role_rows(drains: dict[str, Drain]) -> list[Row]:
    """Return each job's CPU microseconds per record, by thread."""
    rows: list[Row] = []
    for label, drain in drains.items():
        libraries = Counter(drain.library_cpu)
        seconds = {
            "Cleaner": drain.metrics["ofd_role_cpu_seconds_total/cleaner"],
            "Keeper": drain.metrics["ofd_role_cpu_seconds_total/keeper"],
            "librdkafka threads": libraries["librdkafka"],
            "RocksDB threads": libraries["RocksDB"],
        }
        seconds["Other threads"] = max(0.0, drain.cpu - sum(seconds.values()))
        seconds["Broker (not counted)"] = drain.broker_cpu
        rows.append({"Job": label} | {role: s * 1e6 / drain.records for role, s in seconds.items()})
    return rows
