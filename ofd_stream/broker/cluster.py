"""Questions to the cluster about topics, offsets and groups. Each blocks until it is answered."""

import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing, contextmanager
from typing import TypeVar

from confluent_kafka import (
    ConsumerGroupTopicPartitions,
    IsolationLevel,
    KafkaError,
    KafkaException,
    TopicCollection,
    TopicPartition,
)
from confluent_kafka.admin import (  # type: ignore[attr-defined]
    ConfigResource,
    OffsetSpec,
    ResourceType,
)

from ofd_stream.broker.clients import TIMEOUT, explain, has_code, open_admin, open_reader
from ofd_stream.config import Config

_T = TypeVar("_T")
_EARLIEST, _LATEST = OffsetSpec.earliest(), OffsetSpec.latest()  # type: ignore[no-untyped-call]

# What a broker says while the news of a topic, leader or coordinator is on its way to it.
_UNSETTLED = (
    KafkaError.UNKNOWN_TOPIC_OR_PART,
    KafkaError.LEADER_NOT_AVAILABLE,
    KafkaError.NOT_LEADER_FOR_PARTITION,
    KafkaError.FENCED_LEADER_EPOCH,
    KafkaError.UNKNOWN_LEADER_EPOCH,
    KafkaError.NOT_COORDINATOR,
    KafkaError.COORDINATOR_NOT_AVAILABLE,
    KafkaError.COORDINATOR_LOAD_IN_PROGRESS,
    KafkaError._NOENT,
    KafkaError._UNKNOWN_PARTITION,
    KafkaError._UNKNOWN_TOPIC,
)


def patiently(ask: Callable[[], _T]) -> _T:
    """Return the answer, asking again while the cluster is still setting something up."""
    deadline = time.monotonic() + TIMEOUT
    while True:
        try:
            return ask()
        except KafkaException as error:
            if not has_code(error, *_UNSETTLED) or time.monotonic() > deadline:
                raise
        time.sleep(0.05)


class Cluster:
    """Safe to share between threads. Every method may raise KafkaException."""

    def __init__(self, config: Config) -> None:
        self.admin = open_admin(config)
        self._config = config

    def partition_counts(self) -> dict[str, int]:
        """Return every topic's number of partitions. Asking for one by name could create it."""
        topics = self.admin.list_topics(timeout=TIMEOUT).topics
        return {name: len(topic.partitions) for name, topic in topics.items()}

    def topic_id(self, topic: str) -> str:
        """Return what tells this topic from an earlier one of the same name."""

        def ask() -> str:
            answers = self.admin.describe_topics(TopicCollection([topic]), request_timeout=TIMEOUT)
            return str(answers[topic].result().topic_id).replace("/", "_").replace("+", "-")

        return patiently(ask)

    def settings(self, topics: Iterable[str]) -> dict[str, dict[str, str]]:
        """Return each topic's settings, the broker's defaults included."""
        resources = [ConfigResource(ResourceType.TOPIC, topic) for topic in topics]

        def ask() -> dict[str, dict[str, str]]:
            answers = self.admin.describe_configs(resources, request_timeout=TIMEOUT)
            return {
                resource.name: {key: entry.value for key, entry in answer.result().items()}
                for resource, answer in answers.items()
            }

        return patiently(ask)

    def starts(self, topic: str, partitions: Iterable[int]) -> dict[int, int]:
        return self._offsets(topic, partitions, _EARLIEST, False)

    def ends(
        self, topic: str, partitions: Iterable[int], *, stable: bool = False
    ) -> dict[int, int]:
        """Return the high watermarks or, if `stable`, where the first open transaction starts."""
        return self._offsets(topic, partitions, _LATEST, stable)

    def offsets_at(self, topic: str, partitions: Iterable[int], time_ms: int) -> dict[int, int]:
        """Return the first offsets with this timestamp or a later one, or else the ends."""
        ends = self.ends(topic, partitions, stable=True)
        found = self._offsets(topic, ends, OffsetSpec.for_timestamp(time_ms), True)
        return {p: found[p] if found[p] >= 0 else end for p, end in ends.items()}

    def _offsets(
        self, topic: str, partitions: Iterable[int], spec: OffsetSpec, stable: bool
    ) -> dict[int, int]:
        wanted = {TopicPartition(topic, partition): spec for partition in partitions}
        level = IsolationLevel.READ_COMMITTED if stable else IsolationLevel.READ_UNCOMMITTED

        def ask() -> dict[int, int]:
            answers = self.admin.list_offsets(
                wanted, isolation_level=level, request_timeout=TIMEOUT
            )
            try:
                return {place.partition: found.result().offset for place, found in answers.items()}
            except KafkaException:
                # The client would go on asking the leader and epoch in its cache, for minutes.
                # Describing the topic renews them, and need not be awaited.
                self.admin.describe_topics(TopicCollection([topic]), request_timeout=TIMEOUT)
                raise

        return patiently(ask) if wanted else {}

    def committed(self, group: str, topic: str) -> dict[int, TopicPartition]:
        """Return the group's offsets in a topic, for the partitions that have one."""
        # The admin call for this crashes the process if the coordinator is loading or has moved:
        # https://github.com/confluentinc/librdkafka/issues/5040
        with closing(open_reader(self._config, committed=False, group=group)) as reader:
            partitions = reader.list_topics(topic, TIMEOUT).topics[topic].partitions
            wanted = [TopicPartition(topic, partition) for partition in partitions]
            offsets = patiently(lambda: reader.committed(wanted, TIMEOUT)) if wanted else []
        for offset in offsets:
            if offset.error is not None:
                raise KafkaException(offset.error)
        return {offset.partition: offset for offset in offsets if offset.offset >= 0}

    def set_committed(self, group: str, offsets: list[TopicPartition]) -> None:
        """Move a group's offsets. Kafka refuses while the group has members."""

        def ask() -> None:
            request = [ConsumerGroupTopicPartitions(group, offsets)]
            answers = self.admin.alter_consumer_group_offsets(request, request_timeout=TIMEOUT)
            for offset in answers[group].result().topic_partitions:
                if offset.error is not None:
                    raise KafkaException(offset.error)

        patiently(ask)

    def members(self, group: str) -> int:
        def ask() -> int:
            answers = self.admin.describe_consumer_groups([group], request_timeout=TIMEOUT)
            return len(answers[group].result().members)

        try:
            return patiently(ask)
        except KafkaException as error:
            if has_code(error, KafkaError.GROUP_ID_NOT_FOUND):
                return 0
            raise


@contextmanager
def connect(config: Config, doing: str) -> Iterator[Cluster]:
    """Give a cluster, and turn a KafkaException in the block into "cannot `doing` ..."."""
    cluster = Cluster(config)
    try:
        yield cluster
    except KafkaException as error:
        cluster.admin.poll(0)  # delivers the log lines that say why
        raise explain(config, doing, error) from None
