"""What the parts of one worker share."""

from collections.abc import Callable
from dataclasses import dataclass

from confluent_kafka import Producer

from ofd_stream.broker.cluster import Cluster
from ofd_stream.broker.following import Follower
from ofd_stream.broker.layout import Layout
from ofd_stream.broker.metrics import Metrics
from ofd_stream.broker.slots import Slot
from ofd_stream.config import Config


@dataclass(frozen=True)
class Station:
    config: Config
    layout: Layout
    slot: Slot
    cluster: Cluster
    metrics: Metrics
    follower: Follower
    courier: Producer
    """For messages outside transactions, which may be lost: queries, verdicts and reports."""
    on_step: Callable[[str], None]
    wrap_producer: Callable[[Producer], Producer]
