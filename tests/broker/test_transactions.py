import threading
from unittest.mock import Mock

import pytest
from confluent_kafka import KafkaError, KafkaException

from ofd_stream.broker import transactions
from ofd_stream.broker.transactions import Tenure, Transactions


def failure_of_commit(send_offsets, monkeypatch):
    producer = Mock(send_offsets_to_transaction=send_offsets)
    monkeypatch.setattr(transactions, "open_producer", lambda *_: producer)
    monkeypatch.setattr(transactions, "TIMEOUT", 0)
    mine = Transactions(Mock(wrap_producer=lambda same: same), "cleaner", 1000, 1000)
    with (
        pytest.raises(KafkaException) as raised,
        mine.commit("emit", Tenure((0,), None), "topic", {0: (1, "")}),
    ):
        pass
    producer.commit_transaction.assert_not_called()
    return raised.value.args[0].code()


def test_a_client_that_never_returns_fails_the_commit(monkeypatch):
    ended = threading.Event()
    assert failure_of_commit(lambda *_: ended.wait(60), monkeypatch) == KafkaError._TIMED_OUT
    ended.set()


def test_offsets_that_are_refused_fail_the_commit(monkeypatch):
    refusal = Mock(side_effect=KafkaException(KafkaError(KafkaError.ILLEGAL_GENERATION)))
    assert failure_of_commit(refusal, monkeypatch) == KafkaError.ILLEGAL_GENERATION
