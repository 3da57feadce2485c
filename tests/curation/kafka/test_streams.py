"""Whole streams through workers and the curation app: rules that come and go, and real names."""

import json
import random
import subprocess
import sys

from ofd_stream.curation.kafka.topics import read_events
from ofd_stream.events import OntologyEntry
from tests.broker.pipeline import Pipeline
from tests.curation.commands import Curate, run, tail
from tests.curation.countries import RULE, Countries
from tests.processes import eventually


def test_a_rule_that_starts_to_hold_is_enforced_and_one_that_stops_is_retired(kafka, tmp_path):
    """The pipeline starts with no rules and no ontology."""
    chance, rule = random.Random(1), "city -> depot"
    depots = ["Northgate", "Harbour Road", "Old Mill", "Airfield", "Riverside"]

    def publish(holds):
        cities = [chance.randrange(20) for _ in range(1000)]
        pipeline.publish(
            {"city": f"c{n}", "depot": depots[n % 5] if holds else chance.choice(depots)}
            for n in cities
        )

    def open_changes():
        rows = curate.api("proposals")["rules"]
        return {(r["change"], r["rule"]): r["id"] for r in rows if r["status"] == "open"}

    def typo_becomes():
        pipeline.publish([{"city": "c0", "depot": "Northgte"}], partition=0)
        pipeline.drain()
        return [json.loads(m.value()) for m in pipeline.read("cleaned") if not m.partition()][-1]

    settings = {"rediscover_records": 1000, "rediscover_every_seconds": 3600}
    with Pipeline(kafka.bootstrap, tmp_path, curation=settings) as pipeline:
        source = "-c", pipeline.path
        publish(holds=False)
        assert "to add: 0; to retire: 0" in run("review", "rediscover", *source).stdout
        publish(holds=True)
        with Curate(tmp_path, *source) as curate:
            pipeline.start()
            assert typo_becomes()["depot"] == "Northgte"
            proposal = eventually(open_changes)  # by the leader's timer
            assert list(proposal) == [("add", rule)]
            assert not run("review", "approve", *proposal.values(), *source).stderr
            eventually(lambda: publish(holds=True) or typo_becomes()["depot"] == "Northgate")

            # Cleaning hides part of this from the cleaned topic, but rediscovery reads the source.
            publish(holds=False)
            eventually(lambda: not curate.api("rediscovery")["rediscovery"]["running"])
            curate.api("rediscovery", {})
            proposal = eventually(open_changes)
            assert list(proposal) == [("retire", rule)]
            curate.api("decisions", [{"id": id_, "action": "approve"} for id_ in proposal.values()])
            eventually(lambda: typo_becomes()["depot"] == "Northgte")


def test_the_countries_stream_with_a_scripted_curator(kafka, shared_data, tmp_path):
    countries = Countries(shared_data, seed=1, shuffled=False)
    settings = {"window": {"records": 500}, "curation": {"rediscover_every_seconds": 0}}

    def review():
        choices = list(countries.choices(curate.api("proposals")["proposals"]))
        curate.api("decisions", [{"id": id_, "action": action} for id_, action in choices])
        return choices

    with (
        Pipeline(kafka.bootstrap, tmp_path, 4, rules=[RULE], **settings) as pipeline,
        Curate(tmp_path, "-c", pipeline.path) as curate,
    ):
        pipeline.start_several(2)
        for start in range(0, len(countries.records), 5000):
            review()  # of the part before, so decisions spread while windows are in flight
            pipeline.publish(countries.records[start : start + 5000])
        pipeline.drain()
        eventually(lambda: is_idle(pipeline) and not review() and is_idle(pipeline))
        records = sorted(tail("cleaned", pipeline.path, "--settled"), key=lambda r: r["number"])
        entries = list(read_events(pipeline.config, "ontology", OntologyEntry))
    harmed, agreement = countries.score([r["country"] for r in records], entries, tmp_path / "once")
    assert harmed == []
    assert agreement >= 0.99


def is_idle(pipeline):
    """Tell whether curation has folded every event, and owes no correction."""
    for kind in ("review", "violations", "shifts", "repairs", "decisions", "curation-inbox"):
        done = pipeline.cluster.committed(f"{pipeline.name}.curation", pipeline.config.topic(kind))
        last = {message.partition(): message.offset() for message in pipeline.read(kind)}
        if any(p not in done or done[p].offset <= offset for p, offset in last.items()):
            return False
    rows = {
        message.key(): message.value() for message in pipeline.read("curation-ledger-changelog")
    }
    return all(row is None for key, row in rows.items() if key.startswith(b"outbox/"))


def test_tail_prints_a_line_of_json_for_any_record_and_can_follow(kafka, tmp_path):
    with Pipeline(kafka.bootstrap, tmp_path, partitions=1) as pipeline:
        pipeline.publish([b'{\n "price": 1.10\n}\n', None, b"not \xff\x1b JSON"])
        lines = run("tail", "source", "-c", pipeline.path).stdout.splitlines()
        assert lines == ['{  "price": 1.10 }', "null", '"not \\\\xff\\u001b JSON"']
        wrapped = tail(pipeline.config.source, pipeline.path, "--metadata")
        assert [(r["offset"], r["value"]) for r in wrapped[:2]] == [(0, {"price": 1.1}), (1, None)]
        assert "short names" in run("tail", "claened", "-c", pipeline.path, status=2).stderr
        assert "cleaned" in run("tail", "review", "--settled", "-c", pipeline.path, status=2).stderr

        command = [sys.executable, "-m", "ofd_stream", "tail", "source", "-f", "-c", pipeline.path]
        with subprocess.Popen(command, stdout=subprocess.PIPE, text=True) as follower:
            try:
                assert [follower.stdout.readline().rstrip("\n") for _ in lines] == lines
                pipeline.publish([{"new": True}])
                assert follower.stdout.readline() == '{"new": true}\n'
            finally:
                follower.kill()
