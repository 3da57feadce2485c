"""Forgetting the evidence and choosing where cleaning starts again.

Evidence and offsets must change together: a replay on old evidence would count records twice. The
evidence goes first, so a reset that is cut short is finished by running it again.
"""

import time
from collections.abc import Iterable
from concurrent.futures import Future
from dataclasses import dataclass
from datetime import datetime
from typing import Literal, TypeAlias

from confluent_kafka import OFFSET_END, KafkaError, KafkaException, TopicPartition

from ofd_stream.broker.clients import TIMEOUT, has_code
from ofd_stream.broker.cluster import Cluster, connect, patiently
from ofd_stream.broker.topics import cleaner_group, curation_group, keeper_group
from ofd_stream.config import Config
from ofd_stream.errors import InputError

Start: TypeAlias = Literal["earliest", "latest", "committed"] | datetime

_STATE = ("tallies", "changelog", "verdicts", "reports")
_DERIVED = ("shifts", "rule-review")
_OUTPUT = ("cleaned", "repairs", "violations", "dead-letters", "corrections")


@dataclass(frozen=True)
class Reset:
    """What a reset will do. The source and the curators' work are never touched."""

    delete: list[str]
    empty: list[str]
    offsets: dict[int, int]
    to_read: int
    repeated: int
    """Offsets that were cleaned before, and whose records the output will hold twice."""
    skipped: int
    """Offsets that were never cleaned and now will not be."""


def plan_reset(config: Config, start: Start, delete_output: bool) -> Reset:
    """Look, and change nothing. Raises InputError while the pipeline runs."""
    with connect(config, "plan the reset") as cluster:
        _require_stopped(config, cluster)
        counts, source = cluster.partition_counts(), config.source
        if source not in counts:
            raise InputError(f"the source topic {source} does not exist. Check `source`.")
        lows = cluster.starts(source, range(counts[source]))
        ends = cluster.ends(source, lows, stable=True)
        known = cluster.committed(cleaner_group(config.name), source)
        done = {p: max(low, known[p].offset) if p in known else low for p, low in lows.items()}
        if isinstance(start, datetime):
            offsets = cluster.offsets_at(source, lows, int(start.timestamp() * 1000))
        elif start == "committed" and not known:
            raise InputError(f"no offsets are committed in {source}. Choose another --to.")
        else:
            offsets = {"earliest": lows, "latest": ends, "committed": done}[start]
        curation = [name for name in counts if name.startswith(config.topic("curation-"))]
        delete = [*map(config.topic, _STATE + _DERIVED), *curation]
        output = [name for name in map(config.topic, _OUTPUT) if delete_output and name in counts]
        # Kafka cannot empty a compacted topic, so such a one is made anew.
        settings = cluster.settings(output) if output else {}
        empty = [name for name in output if "delete" in settings[name]["cleanup.policy"]]
        delete += [name for name in output if name not in empty]
    return Reset(
        [name for name in delete if name in counts and name != source],
        empty,
        offsets,
        sum(max(0, ends[p] - offsets[p]) for p in offsets),
        0 if delete_output else sum(max(0, min(done[p], ends[p]) - offsets[p]) for p in offsets),
        sum(max(0, offsets[p] - done[p]) for p in offsets),
    )


def apply_reset(config: Config, reset: Reset) -> None:
    """Carry it out. Workers make the deleted topics anew, and drop their stores, as they start."""
    with connect(config, "reset the pipeline") as cluster:
        _require_stopped(config, cluster)
        admin, counts = cluster.admin, cluster.partition_counts()
        if reset.delete:
            _await(admin.delete_topics(reset.delete, request_timeout=2 * TIMEOUT).values())
        groups = [keeper_group(config.name), curation_group(config.name)]
        patiently(
            lambda: _await(admin.delete_consumer_groups(groups, request_timeout=TIMEOUT).values())
        )
        if ends := [
            TopicPartition(t, p, OFFSET_END) for t in reset.empty for p in range(counts[t])
        ]:
            _await(admin.delete_records(ends, request_timeout=2 * TIMEOUT).values())
        _move(config, cluster, reset.offsets)
        # A worker that still saw a deleted topic would not make it anew.
        deadline = time.monotonic() + TIMEOUT
        while cluster.partition_counts().keys() & reset.delete and time.monotonic() < deadline:
            time.sleep(0.05)


def skip_backlog(config: Config) -> None:
    """Start a pipeline that has never run at the end of its source."""
    group, source, cleaned = cleaner_group(config.name), config.source, config.topic("cleaned")
    with connect(config, f"find the end of {source}") as cluster:
        counts = cluster.partition_counts()
        ends = cluster.ends(source, range(counts[source]), stable=True)
        has_run = any(cluster.ends(cleaned, range(counts[cleaned])).values())
        if has_run or cluster.committed(group, source):
            return
        try:
            _move(config, cluster, ends)
        except KafkaException:
            if not cluster.committed(group, source):  # else another worker was first
                raise


def _move(config: Config, cluster: Cluster, offsets: dict[int, int]) -> None:
    """Without a `tallied` mark, so that all from here on is counted."""
    positions = [TopicPartition(config.source, *position) for position in offsets.items()]
    cluster.set_committed(cleaner_group(config.name), positions)


def _require_stopped(config: Config, cluster: Cluster) -> None:
    for group in (cleaner_group, keeper_group, curation_group):
        if members := cluster.members(group(config.name)):
            raise InputError(
                f"the group {group(config.name)} still has {members} member(s). Stop every worker "
                "and the curation app first; one that was killed leaves when its session times out."
            )


def _await(answers: Iterable[Future[object]]) -> None:
    for answer in answers:
        try:
            answer.result()
        except KafkaException as error:
            if not has_code(error, KafkaError.UNKNOWN_TOPIC_OR_PART, KafkaError.GROUP_ID_NOT_FOUND):
                raise
