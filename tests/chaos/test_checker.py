"""The checker passes a correct run, and names each way of spoiling it."""

import json
import subprocess
import sys
from pathlib import Path

import msgspec
import pytest

from benchmarks.chaos.checker import Record, Topics, check, stored_classes
from ofd_stream.engine.classes import ClassState, Entry, encode_entry, encode_key

RULES = [(("code",), "country")]
GOOD, TYPO = (b'{"code": "DE", "country": "%s"}' % name for name in (b"Germany", b"Germani"))
OWN = (("trace", b"\xff"), ("trace", None))
REPAIRED = (
    ("ofd-status", b"repaired"),
    ("ofd-source-offset", b"4"),
    ("ofd-original", b'{"country": "Germani"}'),
)


def letter(offset, code, *more):
    place = ("ofd-source-partition", b"0"), ("ofd-source-offset", b"%d" % offset)
    return ("ofd-code", code), *place, *more


def notice(start, end):
    headers = letter(start, b"lost", ("ofd-source-end-offset", b"%d" % end))
    return Record(0, 0, 0, None, None, headers)


def repair(offset=4, new="Germany"):
    source = {"partition": 0, "offset": offset}
    event = {"source": source, "field": "country", "old": "Germani", "new": new}
    return Record(0, 0, 0, None, json.dumps(event).encode())


def entry(accepted, outliers, forgotten=0, code=b"DE"):
    state = ["=Germany", "Germany", accepted, outliers, {}, "", forgotten]
    value = msgspec.msgpack.encode([1, 0.0, {"country": state}])
    return Record(0, 0, 0, b'c[["code"],"%s"]' % code, value)


@pytest.fixture
def topics():
    source = [
        Record(0, 0, 100, None, GOOD),  # removed by retention
        Record(0, 1, 101, b"k", GOOD, OWN),
        Record(0, 2, 102, b"k", None),
        Record(0, 3, 103, b"bad", b"{", OWN),
        Record(0, 4, 104, None, TYPO, OWN),
        Record(1, 0, 105, None, GOOD),
    ]
    cleaned = [*source[1:3], Record(0, 3, 104, None, GOOD, OWN + REPAIRED), source[5]]
    reason = letter(3, b"invalid-json", ("ofd-source-timestamp", b"103"))
    dead_letters = [notice(0, 1), Record(0, 1, 999, b"bad", b"{", OWN + reason)]
    changelog = [entry({"Germany": 1}, {}), entry({"Germany": 2}, {"Germani": 1})]
    return Topics(source, {0: 1, 1: 0}, cleaned, dead_letters, [repair()], changelog)


def edit(records, index, **fields):
    records[index] = records[index]._replace(**fields)


SPOILED = {
    "a record is dropped": (lambda t: t.cleaned.pop(0), {"lost"}),
    "a tombstone is dropped": (lambda t: t.cleaned.pop(1), {"lost"}),
    "a record is repeated": (lambda t: t.cleaned.append(t.cleaned[0]), {"duplicated"}),
    "records swap": (lambda t: t.cleaned.insert(0, t.cleaned.pop(1)), {"reordered"}),
    "an aborted record appears": (
        lambda t: t.cleaned.append(Record(0, 9, 7, None, GOOD)),
        {"invented"},
    ),
    "another partition": (lambda t: edit(t.cleaned, 3, partition=0), {"lost", "invented"}),
    "another timestamp": (lambda t: edit(t.cleaned, 0, timestamp=1), {"lost", "invented"}),
    "another key": (lambda t: edit(t.cleaned, 0, key=None), {"altered"}),
    "a header is dropped": (lambda t: edit(t.cleaned, 0, headers=OWN[:1]), {"altered"}),
    "a header is added": (lambda t: edit(t.cleaned, 0, headers=OWN * 2), {"altered"}),
    "a tombstone is emptied": (lambda t: edit(t.cleaned, 1, value=b""), {"altered"}),
    "other spacing": (lambda t: edit(t.cleaned, 0, value=GOOD + b" "), {"altered"}),
    "other spacing in a repair": (lambda t: edit(t.cleaned, 2, value=GOOD + b" "), {"altered"}),
    "a repair is not marked": (lambda t: edit(t.cleaned, 2, headers=OWN), {"altered"}),
    "a silent change": (lambda t: edit(t.cleaned, 0, value=TYPO), {"altered", "unexplained"}),
    "no repair event": (lambda t: t.repairs.clear(), {"unexplained"}),
    "two repair events": (lambda t: t.repairs.append(repair()), {"extra repair"}),
    "an event for no change": (lambda t: t.repairs.append(repair(1)), {"extra repair"}),
    "an event with another value": (
        lambda t: edit(t.repairs, 0, value=repair(new="France").value),
        {"unexplained", "extra repair"},
    ),
    "no dead letter": (lambda t: t.dead_letters.pop(), {"lost"}),
    "two dead letters": (lambda t: t.dead_letters.append(t.dead_letters[1]), {"duplicated"}),
    "a dead letter is cut": (lambda t: edit(t.dead_letters, 1, value=b""), {"altered"}),
    "a silent gap": (lambda t: t.dead_letters.pop(0), {"lost", "miscounted"}),
    "two notices": (lambda t: t.dead_letters.append(notice(0, 1)), {"false notice"}),
    "a notice of what is there": (lambda t: t.source_starts.update({0: 0}), {"false notice"}),
    "counted twice": (
        lambda t: t.changelog.append(entry({"Germany": 3}, {"Germani": 1})),
        {"miscounted"},
    ),
    "not counted": (lambda t: t.changelog.pop(), {"miscounted"}),
    "counted as repaired": (
        lambda t: t.changelog.append(entry({"Germany": 3}, {})),
        {"miscounted"},
    ),
    "a class is deleted": (lambda t: edit(t.changelog, 1, value=None), {"miscounted"}),
    "a class from nowhere": (
        lambda t: t.changelog.append(entry({"France": 1}, {}, code=b"FR")),
        {"miscounted"},
    ),
}


def test_a_correct_run_passes(topics):
    assert check(topics, RULES) == []
    topics.changelog.append(entry({"Germany": 2}, {}, forgotten=1))
    assert check(topics, RULES) == []


@pytest.mark.parametrize("fault", SPOILED)
def test_a_fault_is_named(topics, fault):
    spoil, kinds = SPOILED[fault]
    spoil(topics)
    assert {finding.kind for finding in check(topics, RULES)} == kinds


def test_it_reads_the_classes_that_the_engine_writes():
    state = ClassState(
        sense="s",
        spelling="a",
        accepted={"a": 5},
        outliers={"b": 2},
        senses={"s": 5},
        ontology="",
        forgotten=3,
    )
    key, value = encode_key(("zip", "code"), ("1", "DE")), encode_entry(Entry(1, 0, {"c": state}))
    assert stored_classes([Record(0, 0, 0, key, value)]) == {
        ((("code", "DE"), ("zip", "1")), "c"): ({"a": 5, "b": 2}, 3)
    }


def test_it_shares_no_code_with_the_product():
    script = "import sys, benchmarks.chaos.witness; sys.exit('ofd_stream' in sys.modules)"
    subprocess.run([sys.executable, "-c", script], cwd=Path(__file__).parents[2], check=True)
