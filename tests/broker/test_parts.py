"""The pieces of a worker that need no broker."""

import json
import logging
import os
import shutil

import pytest
from confluent_kafka import Message

from ofd_stream.broker import frames
from ofd_stream.broker.clients import open_admin
from ofd_stream.broker.logs import LogFormatter
from ofd_stream.broker.side_events import shorten
from ofd_stream.broker.slots import take_slot
from ofd_stream.broker.window import Window
from ofd_stream.config import Config
from ofd_stream.errors import InputError
from ofd_stream.events import ClassEvidence, ValueCount, Violation, decode, encode


def config(**kafka):
    return Config(name="p", source="raw", kafka={"bootstrap.servers": "127.0.0.1:1", **kafka})


def test_workers_take_different_slots_and_get_them_back(tmp_path):
    with take_slot(tmp_path / "a", "p") as first, take_slot(tmp_path / "a", "p") as second:
        assert first.path != second.path
        assert first.id != second.id
    shutil.copytree(tmp_path / "a", tmp_path / "b")
    with take_slot(tmp_path / "a", "p") as again, take_slot(tmp_path / "b", "p") as copy:
        assert again == first
        assert copy.id != first.id


def test_a_window_splits_at_each_partitions_mark():
    window = Window()
    places = [(0, 5), (1, 0), (0, 6), (2, 3), (0, 9), (1, 1)]
    for run in (places[:2], [], places[2:]):
        window.extend([Message("t", p, n, b"%d" % n, b"%d:%d" % (p, n)) for p, n in run])
    old, new = window.split({0: 7, 1: 0, 2: 10})
    assert (old.tallied, old.values) == (True, [b"0:5", b"0:6", b"2:3"])
    assert (new.tallied, new.values) == (False, [b"1:0", b"0:9", b"1:1"])
    assert [key for _, run in new.runs() for key in run.keys] == [b"0", b"9", b"1"]
    assert (old.ends, new.ends) == ({0: 7, 1: 0, 2: 4}, {0: 10, 1: 2})


@pytest.mark.parametrize("size", [0, 1, 9000, 100_000])
def test_a_reply_is_split_to_fit(size):
    nonce, reply = os.urandom(frames.NONCE_BYTES), os.urandom(size)
    parts = list(frames.split_reply(nonce, reply, 10_000))
    assert max(len(key) + len(value) for key, value in parts) <= 10_000
    assert b"".join(value for _, value in parts) == reply
    keys = [frames.read_reply(key) for key, _ in parts]
    assert [(k.nonce, k.part, k.parts) for k in keys] == [
        (nonce, n, len(parts)) for n in range(len(parts))
    ]


def test_a_stray_request_is_skipped_but_a_later_format_is_refused():
    request = frames.RequestKey(os.urandom(frames.NONCE_BYTES), True, 3)
    assert frames.read_request(request.pack()) == request
    assert [frames.read_request(key) for key in (None, b"", b"ofd", b"ofd-test")] == [None] * 4
    with pytest.raises(InputError, match="Upgrade"):
        frames.read_request(b"ofd\x02" + request.pack()[4:])


@pytest.mark.parametrize(("length", "kept"), [(2000, 2000), (200_000, 10_000)])
def test_an_event_loses_its_lists_before_its_texts(length, kept):
    values = [
        ValueCount(value=f"{n:02}" * (length // 2), count=1, accepted=False) for n in range(64)
    ]
    evidence = ClassEvidence(
        rule="a -> b", antecedent={"a": "1"}, sense="=x", spelling="x", total=64, values=values
    )
    data = shorten(
        encode(Violation(time=1, field="b", value="y" * length, evidence=evidence)), 50_000
    )
    assert len(data) <= 50_000
    assert decode(Violation, data).value == "y" * kept


def test_the_log_hides_secrets_and_escape_codes():
    settings = config(**{"sasl.password": "hunter2"})
    record = logging.makeLogRecord({"msg": "bad hunter2 \x1b[2J", "levelname": "ERROR"})
    assert LogFormatter(settings, False).format(record).endswith(r"error: bad [hidden] \x1b[2J")
    entry = json.loads(LogFormatter(settings, True).format(record))
    assert (entry["level"], entry["message"]) == ("error", "bad [hidden] \x1b[2J")


def test_an_unknown_kafka_property_is_named():
    with pytest.raises(InputError, match=r"\[kafka\].*sasl.pasword"):
        open_admin(config(**{"sasl.pasword": "hunter2"}))
