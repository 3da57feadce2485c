"""How far a correction reaches: over all that was cleaned before the workers knew better."""

import asyncio
import time

from ofd_stream.broker.cluster import Cluster
from ofd_stream.broker.topics import cleaner_group
from ofd_stream.config import Config

_SPREAD_SECONDS = 1.0
"""For a decision to reach the workers."""
_PATIENCE_SECONDS = 8.0
"""For the windows then in flight. Workers with a backlog are not waited for to its end."""


async def take_bounds(config: Config, cluster: Cluster) -> tuple[dict[str, int], dict[str, int]]:
    """Return source and cleaned offsets, by partition. Takes seconds; raises KafkaException.

    A window that is later still shows itself by its repairs, and gets a correction of its own.
    """
    group, source = cleaner_group(config.name), config.source

    def ends(topic: str) -> dict[int, int]:
        return cluster.ends(topic, range(cluster.partition_counts().get(topic, 0)))

    def committed() -> dict[int, int]:
        return {p: place.offset for p, place in cluster.committed(group, source).items()}

    def passed(goal: dict[int, int]) -> bool:
        done = committed()
        behind = [p for p, end in goal.items() if done.get(p, 0) < end]
        return not behind or not cluster.members(group)

    await asyncio.sleep(_SPREAD_SECONDS)
    goal = await asyncio.to_thread(ends, source)
    deadline = time.monotonic() + config.window.seconds + _PATIENCE_SECONDS
    while not await asyncio.to_thread(passed, goal) and time.monotonic() < deadline:
        await asyncio.sleep(0.2)
    # In this order, the cleaned bound covers every record that the source bound does.
    bounds = await asyncio.to_thread(lambda: (committed(), ends(config.topic("cleaned"))))
    done, cleaned = ({str(p): offset for p, offset in sorted(b.items())} for b in bounds)
    return {partition: done.get(partition, 0) for partition in cleaned}, cleaned
