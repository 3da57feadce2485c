"""What an operator sees and does."""

import json
import socket
import threading
import time

import pytest
from click.testing import CliRunner
from confluent_kafka.cimpl import NewPartitions

from ofd_stream.broker import cluster
from ofd_stream.broker.layout import ensure_topics
from ofd_stream.broker.status import read_status
from ofd_stream.broker.topics import cleaner_group
from ofd_stream.cli.main import main
from ofd_stream.errors import InputError
from ofd_stream.events import OntologyEntry, RuleEntry, encode
from tests.broker.pipeline import Pipeline
from tests.broker.schemas import text_headers
from tests.processes import eventually
from tests.records.mock_registry import MockRegistry


def rows(country, count):
    return [{"code": "NL", "country": country}] * count


def run(pipeline, *arguments):
    return CliRunner().invoke(main, [*map(str, arguments), "-c", str(pipeline.path)])


def test_a_worker_behind_sasl_shows_its_state_and_no_secret(kafka, tmp_path, monkeypatch):
    [(user, password)] = kafka.sasl_users.items()
    monkeypatch.setenv("KAFKA_PASSWORD", password)
    security = {
        "security.protocol": "SASL_PLAINTEXT",
        "sasl.mechanism": "PLAIN",
        "sasl.username": user,
        "sasl.password": "${KAFKA_PASSWORD}",
        "debug": "conf,security",
    }
    rules = ["code -> country", "code -> cuontry"]
    with (
        socket.create_server(("127.0.0.1", 0)) as taken,
        Pipeline(kafka.sasl_bootstrap, tmp_path, rules=rules, kafka=security) as pipeline,
    ):
        pipeline.configure(worker={"metrics_port": taken.getsockname()[1]}, window={"seconds": 1})
        pipeline.publish([*rows("Netherlands", 49), *rows("Netherlandz", 1), b"{"])
        assert read_status(pipeline.config).lag == 51
        process = pipeline.start()
        pipeline.drain()
        assert process.get("/healthz") == process.get("/readyz") == (200, "ok\n")
        assert process.metric('ofd_records_total{outcome="passed"}') == 49
        assert process.metric('ofd_repairs_total{rule="code -> country"}') == 1
        assert process.metric("ofd_unknown_fields") == 1

        eventually(lambda: read_status(pipeline.config).totals.records)
        status = json.loads(run(pipeline, "status", "--json").stdout)
        assert (status["lag"], [w["pid"] for w in status["workers"]]) == (0, [process.process.pid])
        assert status["totals"].items() >= {("records", 51), ("repaired", 1), ("dead_letters", 1)}
        assert status["rules"][0] == {"rule": rules[0], "records": 50, "outliers": 1, "repairs": 1}
        text = run(pipeline, "status").stdout
        assert "2.00%" in text
        assert "Did you mean 'country'?" in text
        process.stop()
        assert read_status(pipeline.config).workers == []
        assert password not in process.log
        messages = [json.loads(line)["message"] for line in process.log.splitlines()]
        assert any("'cuontry'" in message for message in messages)

        monkeypatch.setattr(cluster, "TIMEOUT", 2)
        monkeypatch.setenv("KAFKA_PASSWORD", "not-the-password")
        refused = run(pipeline, "status")
        assert refused.exit_code == 3
        assert "Check the security settings" in refused.stderr
        assert "not-the-password" not in refused.output


def test_decisions_and_new_partitions_take_effect_without_a_restart(make_pipeline, caplog):
    caplog.set_level("INFO")
    pipeline = make_pipeline(1, rules=[], kafka={"topic.metadata.refresh.interval.ms": 300})
    pipeline.send("rules", b"not an entry", "stray")
    pipeline.send("rules", encode(RuleEntry(rule="code -> country", status="enforced")), "r")
    pipeline.publish(rows("Netherlands", 30) + rows("Holland", 12))
    pipeline.start_thread()
    pipeline.drain()
    assert "skipped offset 0" in caplog.text
    assert text_headers(pipeline.read("cleaned")[-1])["ofd-status"] == "pending"

    [proposal] = pipeline.events("review")
    entry = OntologyEntry(**proposal, status="approved")
    pipeline.send("ontology", encode(entry), entry.id)
    eventually(lambda: "1 on values" in caplog.text)
    source = pipeline.config.source
    pipeline.cluster.admin.create_partitions([NewPartitions(source, 2)])[source].result()
    eventually(lambda: len(pipeline.producer.list_topics(source).topics[source].partitions) == 2)
    pipeline.publish(rows("Holland", 1), partition=1)
    pipeline.drain()
    last = pipeline.read("cleaned")[-1]
    assert (last.partition(), last.headers()) == (1, None)


def test_source_partitions_may_be_added_between_restarts(make_pipeline):
    pipeline = make_pipeline(1)
    pipeline.publish(rows("Netherlands", 40))
    pipeline.clean()
    source = pipeline.config.source
    pipeline.cluster.admin.create_partitions([NewPartitions(source, 3)])[source].result()
    eventually(lambda: len(pipeline.producer.list_topics(source).topics[source].partitions) == 3)
    pipeline.publish(rows("Netherlandz", 1), partition=2)
    pipeline.clean()
    *earlier, last = pipeline.read("cleaned")
    assert (len(earlier), last.partition(), last.value()) == (40, 2, earlier[0].value())


def test_a_registry_outage_is_waited_out_in_the_group(make_pipeline, request, caplog):
    caplog.set_level("INFO")
    registry = MockRegistry()
    request.addfinalizer(registry.stop)
    fields = [{"name": name, "type": "string"} for name in ("code", "country")]
    header = registry.add({"type": "record", "name": "Place", "fields": fields})
    good, typo = (header + b"\x04NL\x16" + name for name in (b"Netherlands", b"Netherlandz"))
    registry.failure = (503, b"")
    pipeline = make_pipeline(
        1,
        window={"records": 10},
        kafka={"max.poll.interval.ms": 3000},
        records={"registry": {"url": registry.url}},
    )
    pipeline.publish([good] * 99 + [typo])
    pipeline.start_thread()
    eventually(lambda: "waiting for the schema registry" in caplog.text)
    time.sleep(4)  # longer than a member may go without polling
    [state] = read_status(pipeline.config).workers
    assert state.waiting == ["the cleaner is waiting for the schema registry"]
    registry.failure = None
    pipeline.drain()
    assert [message.value() for message in pipeline.read("cleaned")] == [good] * 100
    assert caplog.text.count("the cleaner has partitions") == 1


def test_a_stalled_keeper_holds_back_the_source(make_pipeline):
    pipeline = make_pipeline(1, window={"records": 10})
    steps, stalled, released = [], threading.Event(), threading.Event()

    def on_step(step):
        steps.append(step)
        if step == "keeper.answered":
            stalled.set()
            released.wait(60)

    pipeline.publish(rows("Netherlands", 100))
    pipeline.start_thread(on_step=on_step)
    assert stalled.wait(60)
    released.wait(1)
    tallied = steps.count("tally.committed")
    released.set()
    assert tallied <= 2
    pipeline.drain()
    assert len(pipeline.read("cleaned")) == 100


def test_reset_replays_and_lost_offsets_are_never_guessed(make_pipeline):
    pipeline = make_pipeline(1, worker={"start_from": "latest"})
    pipeline.publish(rows("Netherlands", 5))
    thread = pipeline.start_thread()
    pipeline.drain()
    pipeline.publish(rows("Netherlands", 20))
    pipeline.drain()
    assert len(pipeline.read("cleaned")) == 20
    assert "Stop every worker" in run(pipeline, "reset", "--yes").stderr
    thread.stop()

    group = cleaner_group(pipeline.name)
    pipeline.cluster.admin.delete_consumer_groups([group])[group].result()
    with pytest.raises(InputError, match=r"has no offsets.*ofd-stream reset"):
        pipeline.start_thread().wait()

    unconfirmed = run(pipeline, "reset")
    assert (unconfirmed.exit_code, len(pipeline.class_counts())) == (2, 1)
    assert run(pipeline, "reset", "--delete-output", "--yes").exit_code == 0
    ensure_topics(pipeline.config)
    pipeline.clean()
    assert len(pipeline.read("cleaned")) == 25
    assert pipeline.class_counts() == {("NL", "country", "Netherlands"): 25}
    assert "25 of them" in run(pipeline, "reset", "--dry-run").stdout
    assert "Read     0 offsets" in run(pipeline, "reset", "--dry-run", "--to", "2999-01-01").stdout


def test_publish_keys_records_and_names_those_it_cannot_send(make_pipeline, tmp_path):
    pipeline = make_pipeline(4, create=False)
    lines = [b'{"Code": "NL", "n": %d}' % n for n in range(8)]
    path = tmp_path / "records.jsonl"
    path.write_bytes(b"\n".join([*lines, b'{"pad": "%s"}' % (b"x" * 2_000_000), b"{broken"]))
    result = run(pipeline, "publish", path, "--key", "code")
    assert result.exit_code == 2
    assert "not sent: line 9" in result.stderr
    keyed = [message for message in pipeline.read("source") if message.key() == b"NL"]
    assert [message.value() for message in keyed] == lines
    assert len({message.partition() for message in keyed}) == 1
    assert b"{broken" in [message.value() for message in pipeline.read("source")]
    assert "Did you mean 'Code'?" in run(pipeline, "publish", path, "--key", "kode").stderr
