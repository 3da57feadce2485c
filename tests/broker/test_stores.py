"""Class state that is stale, too large, or on a disk that fails."""

import random
import shutil
import time

import pytest
from confluent_kafka.cimpl import NewTopic

from ofd_stream.broker.layout import ensure_topics
from ofd_stream.broker.slots import take_slot
from ofd_stream.engine.store import ClassStore, StoreError
from ofd_stream.errors import OfdError
from tests.processes import eventually


def make_changelog(pipeline, settings):
    name = pipeline.config.topic("changelog")
    topic = NewTopic(name, 1, config={"cleanup.policy": "compact", **settings})
    pipeline.cluster.admin.create_topics([topic])[name].result()
    ensure_topics(pipeline.config)


def rows(code, count):
    return [{"code": code, "country": f"Country {code}"}] * count


def test_a_store_older_than_the_changelogs_tombstones_is_rebuilt(make_pipeline, tmp_path):
    """Its age used to be that of its files, and the retention that of a topic of our making."""
    pipeline = make_pipeline(1, create=False)
    eager = {"delete.retention.ms": "500", "segment.ms": "100", "min.cleanable.dirty.ratio": "0"}
    make_changelog(pipeline, eager)
    pipeline.publish(rows("DE", 40))
    pipeline.clean()
    state = pipeline.config.state_dir
    state.rename(tmp_path / "backup")

    [key] = [m.key() for m in pipeline.read("changelog") if m.key().startswith(b"c")]
    pipeline.send("changelog", None, key)  # as another worker does when the class expires

    def tombstone_is_gone():
        pipeline.send("changelog", None, b"c-rolls-the-segment")
        time.sleep(0.2)
        return all(message.key() != key for message in pipeline.read("changelog"))

    eventually(tombstone_is_gone)
    shutil.copytree(tmp_path / "backup", state, copy_function=shutil.copy)
    pipeline.publish(rows("DE", 2))
    pipeline.clean()
    assert pipeline.class_counts() == {("DE", "country", "Country DE"): 2}


def test_a_recent_store_is_kept(make_pipeline):
    pipeline = make_pipeline(1)
    pipeline.publish(rows("DE", 40))
    pipeline.clean()
    worker = pipeline.start()
    assert worker.metric("ofd_restored_entries_total") == 0
    pipeline.publish(rows("DE", 2))
    pipeline.drain()
    assert pipeline.class_counts() == {("DE", "country", "Country DE"): 42}


def test_a_class_too_large_for_the_changelog_is_reported_and_stops_nothing(make_pipeline, caplog):
    pipeline = make_pipeline(1, create=False, window={"seconds": 1})
    make_changelog(pipeline, {"max.message.bytes": str(128 << 10)})
    huge = [{"code": "XX", "country": f"{n} " + "x" * 4000} for n in range(50)]
    pipeline.publish([*huge, *rows("DE", 3)])
    pipeline.clean()
    assert "1 classes are too large for" in caplog.text
    assert len(pipeline.read("cleaned")) == 53
    assert pipeline.class_counts() == {("DE", "country", "Country DE"): 3}


def test_a_scan_does_not_take_a_damaged_block_for_the_end(tmp_path):
    rng, store = random.Random(1), ClassStore(tmp_path)
    store.write([(b"c%05d" % n, rng.randbytes(100)) for n in range(2000)])
    store.close()
    [table] = tmp_path.glob("*.sst")
    data = bytearray(table.read_bytes())
    data[len(data) // 2] ^= 1
    table.write_bytes(data)
    store = ClassStore(tmp_path)
    with pytest.raises(StoreError, match="Corruption"):
        list(store.scan())
    store.close()


def test_a_state_directory_that_cannot_be_written_is_named(tmp_path):
    (tmp_path / "state").touch()
    with pytest.raises(OfdError, match="state_dir"), take_slot(tmp_path / "state", "p"):
        pass
