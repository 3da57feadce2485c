import re

import pytest
from confluent_kafka.cimpl import NewPartitions, NewTopic

from ofd_stream.broker.layout import ensure_topics
from ofd_stream.broker.metrics import Metrics
from ofd_stream.broker.topics import TOPICS
from ofd_stream.errors import InputError
from tests.broker.pipeline import ROOT
from tests.processes import eventually
from topics.generate import DIRECTORY, files


def test_the_topics_directory_matches_the_code():
    found = {path.name: path.read_text() for path in DIRECTORY.glob("*.json")}
    assert found == files(), "run `python topics/generate.py`"


def test_the_docs_name_every_topic_and_metric():
    page = (ROOT / "docs" / "topics.md").read_text()
    assert [kind for kind in TOPICS if f"`{kind}`" not in page] == []
    families = [f for f in Metrics().registry.collect() if f.name.startswith("ofd_")]
    declared = {f.name + ("_total" if f.type == "counter" else "") for f in families}
    assert set(re.findall(r"`(ofd_\w+)", (ROOT / "docs" / "operations.md").read_text())) == declared


def test_topics_are_made_after_the_source_and_changed_keepers_are_refused(make_pipeline):
    pipeline = make_pipeline(create=False)
    config, cluster = pipeline.config, pipeline.cluster
    source = {"retention.ms": "12345678", "max.message.bytes": "5000000"}
    cluster.admin.create_topics([NewTopic(config.source, 3, config=source)])[config.source].result()

    layout = ensure_topics(config)
    assert (layout.partitions["cleaned"], layout.keepers) == (3, 3)
    assert min(layout.room.values()) > 5_000_000
    settings = cluster.settings(map(config.topic, TOPICS))
    assert settings[config.topic("cleaned")]["retention.ms"] == "12345678"
    for kind, topic in TOPICS.items():
        assert settings[config.topic(kind)].items() >= topic.settings.items()
    assert ensure_topics(config) == layout

    pipeline.configure(topics={"keeper_partitions": 5})
    with pytest.raises(InputError, match="Set it to 3"):
        ensure_topics(pipeline.config)
    tallies = config.topic("tallies")
    cluster.admin.create_partitions([NewPartitions(tallies, 5)])[tallies].result()
    eventually(lambda: cluster.partition_counts()[tallies] == 5)
    with pytest.raises(InputError, match=r"has changed.*ofd-stream reset"):
        ensure_topics(pipeline.config)
