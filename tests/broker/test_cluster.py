"""Questions to a cluster that changes under the client."""

from confluent_kafka.cimpl import NewTopic

from ofd_stream.broker.cluster import Cluster
from ofd_stream.broker.local.node import LocalKafka
from ofd_stream.config import Config


def test_offsets_are_found_after_a_new_leader_is_elected(kafka_jars, tmp_path):
    with LocalKafka(tmp_path) as node:
        cluster = Cluster(Config(name="x", source="t", kafka={"bootstrap.servers": node.bootstrap}))
        cluster.admin.create_topics([NewTopic("t", 1)])["t"].result()
        assert cluster.ends("t", [0]) == {0: 0}
        node.kill()
        node.restart()
        assert cluster.ends("t", [0]) == {0: 0}
        node.kill()
