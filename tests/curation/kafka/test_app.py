"""The curation app on real Kafka, beside real workers."""

import json
import shutil
import time

import pytest

from ofd_stream.broker.clients import open_producer
from ofd_stream.broker.topics import curation_group
from ofd_stream.events import encode
from tests.broker.pipeline import Pipeline
from tests.curation import events
from tests.curation.commands import Curate, proposal_of, proposals, run, tail
from tests.processes import eventually

QUIET = {"rediscover_every_seconds": 0}


def records(code, country, count):
    return [{"code": code, "country": country}] * count


def outcome(pipeline, code, country):
    """Publish a record to each partition; return what they became, and their `ofd-status`."""
    pipeline.publish(records(code, country, 2))
    pipeline.drain()
    last = {message.partition(): message for message in pipeline.read("cleaned")}.values()
    return {
        (json.loads(m.value())["country"], dict(m.headers() or ()).get("ofd-status")) for m in last
    }


def test_decisions_take_effect_and_survive_the_loss_of_the_app(kafka, tmp_path):
    with Pipeline(kafka.bootstrap, tmp_path, rules=["code -> country"], curation=QUIET) as pipeline:
        source = "-c", pipeline.path
        with Curate(tmp_path, *source) as curate:
            pipeline.start_several(2)
            pipeline.publish(records("US", "United States", 80) + records("DE", "Germany", 80))
            pipeline.drain()
            pipeline.publish(records("US", "America", 8) + records("DE", "Atlantis", 6))
            pipeline.drain()
            assert outcome(pipeline, "US", "America") == {("America", b"pending")}

            eventually(lambda: len(curate.api("proposals")["proposals"]) == 2)
            synonym, error = (proposal_of(value, *source) for value in ("America", "Atlantis"))
            assert not run("review", "approve", synonym["id"][:6], "--by", "a", *source).stderr
            assert curate.api("decisions", [{"id": error["id"], "action": "reject"}])["applied"]
            eventually(lambda: outcome(pipeline, "US", "America") == {("America", None)})
            eventually(lambda: outcome(pipeline, "DE", "Atlantis") == {("Germany", b"repaired")})

            overview = curate.api("overview")
            assert overview["pipeline"]["workers"] == 2
            assert overview["rules"][0]["violation_rate"] > 0
            history = curate.api("history")

        shutil.rmtree(pipeline.config.state_dir / f"{pipeline.name}.curation")
        with Curate(tmp_path, *source) as curate:
            eventually(lambda: curate.api("history") == history)
            statuses = {row["value"]: row["status"] for row in curate.api("proposals")["proposals"]}
            assert statuses == {"America": "approved", "Atlantis": "rejected"}
            assert outcome(pipeline, "US", "America") == {("America", None)}
            assert outcome(pipeline, "DE", "Atlantis") == {("Germany", b"repaired")}
            assert proposals(*source) == []

            def countries(*options):
                return {record["country"] for record in tail("cleaned", pipeline.path, *options)}

            eventually(lambda: countries("--settled") == {"United States", "America", "Germany"})
            assert "Atlantis" in countries()

            # The restored table still knows which classes the decision touched.
            run("review", "undo", error["id"], *source)
            eventually(lambda: "Atlantis" in countries("--settled"))
            correction = pipeline.events("corrections")[-1]
            assert (correction["value"], correction["cause"]) == ("Atlantis", "undone")
            assert sum(correction["source_offsets"].values()) == len(pipeline.read("source"))
            curate.stop()
            assert "Traceback" not in curate.log


@pytest.fixture
def pipeline(kafka, tmp_path):
    with Pipeline(kafka.bootstrap, tmp_path, curation=QUIET) as pipeline:
        yield pipeline


def propose(pipeline, value, count=5, **fields):
    event = events.proposal(value, count, **fields)
    pipeline.send("review", encode(event), event.id)
    return event.id


def test_any_client_can_decide_and_aborted_or_malformed_messages_block_nothing(
    kafka, pipeline, tmp_path
):
    """The app connects with SASL here, so this also shows that Faust's clients are given it."""
    (user, password), *_ = kafka.sasl_users.items()
    pipeline.configure(
        kafka={
            "bootstrap.servers": kafka.sasl_bootstrap,
            "security.protocol": "sasl_plaintext",
            "sasl.mechanism": "PLAIN",
            "sasl.username": user,
            "sasl.password": password,
            "compression.type": "zstd",
        },
        curation={"auto_approve_confidence": 0.95, "auto_approve_support": 10},
    )
    source, review = ("-c", pipeline.path), pipeline.config.topic("review")
    waiting = propose(pipeline, "America")
    assert "waits for `ofd-stream curate`" in run("review", "approve", waiting, *source).stderr

    worker = open_producer(pipeline.config, transactional_id=pipeline.name)
    worker.init_transactions(30)
    for value, end in [("Aborted", worker.abort_transaction), ("USA", worker.commit_transaction)]:
        worker.begin_transaction()
        for _ in range(3):
            worker.produce(review, encode(events.proposal(value, 5)))
        worker.flush()
        end(30)
    for junk in (b"\xff", None, b'{"id": "x", "action": "bless"}'):
        pipeline.send("decisions", junk)
        pipeline.send("review", junk)
    by_hand = {"id": events.proposal("USA", 5).id, "action": "reject"}
    pipeline.send("decisions", json.dumps(by_hand).encode())
    propose(pipeline, "The States", 12, confidence=0.97)
    propose(pipeline, "Rare", 3, confidence=0.97)

    with Curate(tmp_path, *source) as curate:
        expected = {"America": "approved", "USA": "rejected", "The States": "approved"}
        eventually(
            lambda: {e["value"]: e["status"] for e in pipeline.events("ontology")} == expected
        )
        eventually(lambda: len(curate.api("history")["history"]) == 6)
        listed = curate.api("proposals")["proposals"]
        assert {row["value"] for row in listed} == {*expected, "Rare"}
        faults = [row["fault"] for row in curate.api("history")["history"] if row["fault"]]
        assert len(faults) == 3
        assert "offset 3" in faults[0] and "action" in faults[0]
        curate.stop()
        assert "skipped the message" in curate.log
        assert password not in curate.log
    group = curation_group(pipeline.name)
    assert (
        pipeline.cluster.committed(group, review)[0].offset == pipeline.cluster.ends(review, [0])[0]
    )

    with Curate(tmp_path, *source) as curate:  # on the table that the clean stop left
        assert curate.api("proposals")["proposals"] == listed
        assert "another `ofd-stream curate`" in run("curate", "--port", 0, *source, status=2).stderr


FAULTY = """
from ofd_stream.cli.main import main
from ofd_stream.curation.fold.classes import Classes

def fail(self):
    raise RuntimeError("a fault between two writes")

Classes.flush = fail
main()
"""


def test_an_exception_loses_no_event(pipeline, tmp_path):
    """Faust acknowledges an event whose agent raised, and starts the agent again.

    It also used to drop, now and then, the events that it fetched right after the restore.
    """
    proposal = propose(pipeline, "Atlantis")
    run("review", "reject", proposal, "-c", pipeline.path)
    with Curate(tmp_path, "-c", pipeline.path, program=("-c", FAULTY)) as curate:
        assert curate.process.wait(60) != 0
        assert "a fault between two writes" in curate.log
    with Curate(tmp_path, "-c", pipeline.path) as curate:
        (correction, *_) = eventually(lambda: pipeline.events("corrections"))
        assert (correction["observed"], correction["value"]) == ("Atlantis", "United States")
        assert [row["support"] for row in curate.api("proposals")["proposals"]] == [5]


def test_a_standby_takes_over_in_the_middle_of_a_backlog(pipeline, tmp_path):
    """The backlog is many times Faust's buffers, and both a rebalance and kill -9 fall in it."""
    count, source = 3000, ("-c", pipeline.path)

    def burst(numbers):
        for n in numbers:
            event = events.proposal(f"Name {n}", 2, code=f"C{n}")
            pipeline.producer.produce(pipeline.config.topic("review"), encode(event))
        assert pipeline.producer.flush(30) == 0

    def listed(curate):
        status, _, content = curate.request("/api/proposals")
        return [row["support"] for row in content["proposals"]] if status == 200 else []

    def the_active_one():
        ready = [app for app in (first, second) if app.request("/readyz")[0] == 200]
        return len(ready) == 1 and ready[0]

    with Curate(tmp_path, *source) as first:
        assert first.address
        pipeline.configure(state_dir="standby")
        burst(range(count // 2))
        with Curate(tmp_path, *source) as second:
            active = eventually(the_active_one)
            burst(range(count // 2, count))
            eventually(lambda: len(listed(active)) > count // 2)
            active.kill()
            survivor = second if active is first else first
            eventually(lambda: listed(survivor) == [2] * count or time.sleep(0.3))
