"""Each record is forwarded once and counted once, whatever happens to the workers."""

import json
import shutil
import signal
import threading
from collections import Counter

from ofd_stream.broker import keeping
from ofd_stream.broker.frames import split_reply
from ofd_stream.broker.topics import cleaner_group
from tests.processes import eventually


def stream(start, count):
    return [
        {"n": n, "code": f"C{n % 23}", "country": f"Country {n % 23}" + "x" * (n % 97 == 96)}
        for n in range(start, start + count)
    ]


def assert_exactly_once(pipeline):
    def order(kind):
        return [(m.partition(), json.loads(m.value())["n"]) for m in pipeline.read(kind)]

    assert order("cleaned") == order("source")
    recount = Counter((r["code"], "country", r["country"]) for r in pipeline.events("source"))
    assert pipeline.class_counts() == recount
    repaired = [
        (r["source"]["partition"], r["source"]["offset"]) for r in pipeline.events("repairs")
    ]
    marked = [
        (message.partition(), int(headers["ofd-source-offset"]))
        for message in pipeline.read("cleaned")
        if (headers := dict(message.headers() or ())).get("ofd-status") == b"repaired"
    ]
    assert sorted(repaired) == marked


def test_kill_9_within_and_between_the_commits(make_pipeline):
    pipeline = make_pipeline(window={"records": 150}, kafka={"session.timeout.ms": 1500})
    steps = [
        "tally.offsets",
        "tally.committed",
        "emit.offsets",
        "keeper.offsets",
        "keeper.committed",
    ]
    for number, step in enumerate(steps):
        pipeline.publish(stream(number * 600, 600))
        nth = "1" if step.startswith("keeper") else "2"
        worker = pipeline.start(wait=False, command=["-m", "tests.broker.crashing", step, nth])
        assert worker.wait() == -signal.SIGKILL
        if step == "tally.committed":
            offsets = pipeline.cluster.committed(
                cleaner_group(pipeline.name), pipeline.config.source
            )
            assert any(int(o.metadata.split("=")[1]) > o.offset for o in offsets.values())
    pipeline.clean()
    assert_exactly_once(pipeline)


def test_a_survivor_takes_over_from_a_killed_worker(make_pipeline):
    pipeline = make_pipeline(4, kafka={"transaction.timeout.ms": 5000})
    victim, _ = pipeline.start_several(2)
    pipeline.publish(stream(0, 2000))
    pipeline.drain()
    pipeline.publish(stream(2000, 2000))
    victim.kill()
    pipeline.publish(stream(4000, 500))
    pipeline.drain()
    assert_exactly_once(pipeline)


def test_a_worker_that_has_lost_its_partitions_cannot_commit(make_pipeline, caplog):
    """The first worker stalls with a settled window until the second has cleaned the same one."""
    pipeline = make_pipeline(
        1, kafka={"max.poll.interval.ms": 3000, "transaction.timeout.ms": 60000}
    )
    stalled, released = threading.Event(), threading.Event()

    def stall(step):
        if step == "emit.begun" and not stalled.is_set():
            stalled.set()
            released.wait(60)

    pipeline.publish(stream(0, 300))
    pipeline.start_thread(on_step=stall)
    assert stalled.wait(60)
    pipeline.start_thread()
    try:
        pipeline.drain()
    finally:
        released.set()
    eventually(lambda: "the cleaner resumes from its last commit" in caplog.text)
    pipeline.publish(stream(300, 100))
    pipeline.drain()
    assert_exactly_once(pipeline)


def test_deleted_and_damaged_state_is_restored(make_pipeline, caplog):
    pipeline = make_pipeline()
    pipeline.publish(stream(0, 900))
    pipeline.clean()
    shutil.rmtree(pipeline.config.state_dir)
    pipeline.publish(stream(900, 100))
    pipeline.clean()
    assert_exactly_once(pipeline)

    for path in pipeline.config.state_dir.rglob("MANIFEST-*"):
        path.write_bytes(b"damaged" * 50)
    pipeline.publish(stream(1000, 100))
    pipeline.clean()
    assert "restoring it from the changelog" in caplog.text
    assert_exactly_once(pipeline)


def test_a_single_record_on_an_idle_topic_comes_out(make_pipeline):
    pipeline = make_pipeline(4)
    worker = pipeline.start()
    pipeline.publish([b'{"code": "NA", "country": "Namibia"}'], partition=3)
    [message] = eventually(lambda: pipeline.read("cleaned"))
    assert (message.partition(), message.headers()) == (3, None)

    pipeline.configure(window={"seconds": 600})
    worker.stop()
    worker = pipeline.start()
    pipeline.publish(stream(0, 10))
    eventually(lambda: worker.metric("ofd_window_records") == 10)
    worker.stop()  # SIGTERM finishes the open window
    assert len(eventually(lambda: pipeline.read("cleaned")[1:])) == 10


def test_a_lost_part_of_a_verdict_is_asked_for_again_and_not_counted(make_pipeline, monkeypatch):
    replies = []

    def lossy(nonce, reply, room):
        replies.append(parts := list(split_reply(nonce, reply, 600)))
        return parts[1:] if len(replies) == 1 else parts

    monkeypatch.setattr(keeping, "split_reply", lossy)
    pipeline = make_pipeline(1)
    pipeline.publish(stream(0, 1000))
    pipeline.clean()
    assert len(replies[0]) > 1
    assert pipeline.read("repairs")
    assert_exactly_once(pipeline)
