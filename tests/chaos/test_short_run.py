"""The short form of `make chaos`: the faults that tests/contract leaves out."""

import pytest

from benchmarks.chaos.trial import run_trial
from ofd_stream.broker.local.node import LocalKafka

SHORT = [
    "aborted-source",
    "kill:takeover",
    "pause:emit.offsets",
    "retention",
    "full-disk",
    "broker:restart",
    "compaction",
]


@pytest.fixture(scope="module")
def own_kafka(kafka_jars, tmp_path_factory):
    node = LocalKafka(tmp_path_factory.mktemp("kafka"))
    node.start()
    yield node
    node.kill()


def test_no_record_is_lost_repeated_or_miscounted(own_kafka, tmp_path):
    result = run_trial(own_kafka, tmp_path / "short", SHORT, len(SHORT), seed=1, claims=False)
    assert result.findings == []
    assert list(result.landed) == SHORT
    assert all(result.checked.values()), result.checked


def test_the_check_fails_without_transactions(own_kafka, tmp_path):
    faults = ["kill:emit.offsets"]
    result = run_trial(
        own_kafka, tmp_path / "unsafe", faults, 1, seed=1, claims=False, transactions=False
    )
    assert "duplicated" in {finding.kind for finding in result.findings}
