"""What the next owner of a partition makes of the marks and offsets that it finds."""

import threading
from contextlib import closing

from confluent_kafka import TopicPartition

from ofd_stream.broker import cleaning
from ofd_stream.broker.clients import open_reader
from ofd_stream.broker.role import Rewind
from ofd_stream.broker.topics import cleaner_group
from tests.broker.schemas import text_headers
from tests.processes import eventually

GERMANY = b'{"code":"DE","country":"Germany"}'


def mark(pipeline, *tallied):
    """Leave the offsets of an owner that tallied this far in each partition and emitted nothing."""
    source = pipeline.config.source
    offsets = [TopicPartition(source, p, 0, f"tallied={end}") for p, end in enumerate(tallied)]
    pipeline.cluster.set_committed(cleaner_group(pipeline.name), offsets)


def committed(pipeline, partition):
    """Waits for the last commit's markers, which Kafka writes after it has answered."""
    with closing(open_reader(pipeline.config, group=cleaner_group(pipeline.name))) as reader:
        return reader.committed([TopicPartition(pipeline.config.source, partition)], 30)[0].offset


def test_a_late_replay_of_one_partition_does_not_move_another_back(make_pipeline):
    """Partition 0 used to be committed at its old mark, so a crash just then repeated records."""
    pipeline = make_pipeline(2, window={"records": 20, "seconds": 600})
    mark(pipeline, 0, 10)
    history = []

    def note(step):
        if step == "emit.committed":
            history.append(committed(pipeline, 0))

    pipeline.publish([GERMANY] * 30, partition=0)
    pipeline.start_thread(on_step=note)
    eventually(lambda: history)
    pipeline.publish([GERMANY] * 10, partition=1)
    eventually(lambda: history[-1] == 30)
    assert history == [20, 20, 30]


def test_a_gap_across_the_mark_is_reported_once_despite_a_crash(make_pipeline):
    """The whole gap used to go out with the offsets of its first half."""
    pipeline = make_pipeline(1)
    pipeline.publish([GERMANY] * 20)
    mark(pipeline, 5)
    gone = [TopicPartition(pipeline.config.source, 0, 12)]
    for answer in pipeline.cluster.admin.delete_records(gone).values():
        answer.result()
    failures = [Rewind("as if it had crashed")]

    def crash_once(step):
        if step == "emit.committed" and failures:
            raise failures.pop()

    pipeline.start_thread(on_step=crash_once)
    pipeline.drain()
    notices = map(text_headers, pipeline.read("dead-letters"))
    ranges = [(n["ofd-source-offset"], n["ofd-source-end-offset"]) for n in notices]
    assert ranges == [("0", "5"), ("5", "12")]
    assert len(pipeline.read("cleaned")) == 8


def test_a_worker_that_is_overtaken_as_it_starts_does_not_ask_for_a_reset(
    make_pipeline, monkeypatch, caplog
):
    """It found no offsets, stalled, then found its successor's output, and used to exit."""
    pipeline = make_pipeline(1, kafka={"max.poll.interval.ms": 3000})
    stalled, released = threading.Event(), threading.Event()

    def stall_once(config, cluster):
        if not stalled.is_set():
            stalled.set()
            released.wait(60)

    monkeypatch.setattr(cleaning, "follow_source", stall_once)
    pipeline.publish([GERMANY] * 10)
    slow = pipeline.start_thread()
    try:
        assert stalled.wait(60)
        successor = pipeline.start_thread()
        pipeline.drain()
    finally:
        released.set()
    eventually(lambda: slow.check() or "the cleaner resumes from its last commit" in caplog.text)
    successor.stop()
    pipeline.publish([GERMANY])
    pipeline.drain()
    assert len(pipeline.read("cleaned")) == 11
