"""Compares what a pipeline wrote with its source. It imports nothing from ofd_stream.

Every source record has a timestamp of its own, by which its copy is recognised.
"""

import json
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import msgspec

Rule = tuple[tuple[str, ...], str]
ClassId = tuple[tuple[tuple[str, str], ...], str]
"""The antecedent's fields and values, sorted, and the consequent."""

_MARKS = {"ofd-status", "ofd-source-offset", "ofd-pending", "ofd-original"}


class Record(NamedTuple):
    partition: int
    offset: int
    timestamp: int
    key: bytes | None
    value: bytes | None
    headers: tuple[tuple[str, bytes | None], ...] = ()

    @property
    def place(self) -> tuple[int, int]:
        return self.partition, self.offset


class Finding(NamedTuple):
    kind: str
    detail: str


@dataclass
class Topics:
    """The committed records of each topic, every partition's in order."""

    source: list[Record]
    """Including those that retention has removed since."""
    source_starts: Mapping[int, int]
    cleaned: list[Record]
    dead_letters: list[Record]
    repairs: list[Record]
    changelog: list[Record]


def check(topics: Topics, rules: Sequence[Rule]) -> list[Finding]:
    """Return every way in which the output is not the source, cleaned and counted once."""
    notices = Counter(reported_lost(topics))
    findings = [
        Finding("false notice", f"{place} is reported as lost {times} times")
        for place, times in notices.items()
        if times > 1 or place[1] >= topics.source_starts[place[0]]
    ]
    kept = [record for record in topics.source if record.place not in notices]
    findings += _check_cleaned([r for r in kept if _fields(r) is not None], topics)
    findings += _check_dead_letters([r for r in kept if _fields(r) is None], topics)
    findings += _check_counts(kept, topics.changelog, rules)
    return findings


def reported_lost(topics: Topics) -> Iterator[tuple[int, int]]:
    """Yield each partition and offset that a dead letter says was removed before it was read."""
    for letter in topics.dead_letters:
        if (headers := dict(letter.headers)).get("ofd-code") == b"lost":
            partition, start = _origin(letter)
            yield from ((partition, n) for n in range(start, int(headers["ofd-source-end-offset"])))


def _fields(record: Record) -> dict | None:
    """Return None for an undecodable record. A tombstone has no fields."""
    try:
        fields = {} if record.value is None else json.loads(record.value.decode())
    except ValueError:
        return None
    return fields if isinstance(fields, dict) else None


def _origin(letter: Record) -> tuple[int, int]:
    headers = dict(letter.headers)
    return int(headers["ofd-source-partition"]), int(headers["ofd-source-offset"])


def _once_each(expected: Mapping, found: Counter, topic: str) -> Iterator[Finding]:
    for identity, record in expected.items():
        if (times := found[identity]) != 1:
            kind = "duplicated" if times else "lost"
            yield Finding(kind, f"{record.place} is in {topic} {times} times")
    for identity in found.keys() - expected.keys():
        yield Finding("invented", f"{topic} has {identity}, which does not belong there")


def _check_cleaned(source: list[Record], topics: Topics) -> Iterator[Finding]:
    originals = {(record.partition, record.timestamp): record for record in source}
    found = Counter((copy.partition, copy.timestamp) for copy in topics.cleaned)
    yield from _once_each(originals, found, "cleaned")
    order = defaultdict(list)
    for identity in found:  # by first appearance, so a duplicate is not also a reordering
        if identity in originals:
            order[identity[0]].append(originals[identity].place)
    for places in order.values():
        for first, second in pairwise(places):
            if first > second:
                yield Finding("reordered", f"{second} came out after {first}")

    changes = set()
    for copy in topics.cleaned:
        if original := originals.get((copy.partition, copy.timestamp)):
            before, after = _fields(original), _fields(copy) or {}
            changed = {name: new for name, new in after.items() if new != before.get(name)}
            changes |= {(*original.place, f, before.get(f), new) for f, new in changed.items()}
            if not _is_faithful(original, copy, changed):
                yield Finding("altered", f"{original} came out as {copy}")
    yield from _check_repairs(changes, topics.repairs)


def _is_faithful(original: Record, copy: Record, changed: Mapping[str, object]) -> bool:
    """Whether the copy is the same bytes, but for the changed cells and headers that say so."""
    before, expected = _fields(original), original.value
    for name, new in changed.items():
        cells = (json.dumps({name: v}, ensure_ascii=False)[1:-1] for v in (before.get(name), new))
        expected = expected and expected.replace(*(cell.encode() for cell in cells), 1)
    own, added = copy.headers[: len(original.headers)], copy.headers[len(original.headers) :]
    if (copy.key, copy.value, own) != (original.key, expected, original.headers):
        return False
    marks = dict(added)
    return not (marks or changed) or (
        marks.keys() <= _MARKS
        and len(marks) == len(added)
        and marks.get("ofd-status") == (b"repaired" if changed else b"pending")
        and marks.get("ofd-source-offset") == b"%d" % original.offset
        and json.loads(marks.get("ofd-original", "{}")) == {f: before.get(f) for f in changed}
    )


def _check_repairs(changes: set[tuple], repairs: list[Record]) -> Iterator[Finding]:
    explained = Counter(
        (e["source"]["partition"], e["source"]["offset"], e["field"], e["old"], e["new"])
        for e in (json.loads(repair.value) for repair in repairs)
    )
    for change in changes - explained.keys():
        yield Finding("unexplained", f"the change {change} has no repair event")
    for change, times in explained.items():
        if times > (change in changes):
            yield Finding("extra repair", f"{times} events for {change}")


def _check_dead_letters(undecodable: list[Record], topics: Topics) -> Iterator[Finding]:
    originals = {record.place: record for record in undecodable}
    letters = [r for r in topics.dead_letters if dict(r.headers).get("ofd-code") != b"lost"]
    yield from _once_each(originals, Counter(map(_origin, letters)), "dead-letters")
    for letter in letters:
        if original := originals.get(_origin(letter)):
            own = letter.headers[: len(original.headers)]
            timestamp = int(dict(letter.headers)["ofd-source-timestamp"])
            if (timestamp, letter.key, letter.value, own) != original[2:]:
                yield Finding("altered", f"{original} became the dead letter {letter}")


def _check_counts(
    source: list[Record], changelog: list[Record], rules: Sequence[Rule]
) -> Iterator[Finding]:
    recount: dict[ClassId, Counter] = defaultdict(Counter)
    for fields in filter(None, map(_fields, source)):
        for antecedent, consequent in rules:
            if all(fields.get(name) for name in (*antecedent, consequent)):
                key = tuple((name, fields[name]) for name in sorted(antecedent))
                recount[key, consequent][fields[consequent]] += 1
    stored = stored_classes(changelog)
    for name in recount.keys() | stored.keys():
        counts, forgotten = stored.get(name, (Counter(), 0))
        if not counts <= recount[name] or counts.total() + forgotten != recount[name].total():
            detail = f"{name} has {dict(counts)} and {forgotten} more, not {dict(recount[name])}"
            yield Finding("miscounted", detail)


def stored_classes(changelog: list[Record]) -> dict[ClassId, tuple[Counter, float]]:
    """Return each class's count of each value, and of the records whose values it forgot."""
    classes = {}
    for key, data in {record.key: record.value for record in changelog}.items():
        if key.startswith(b"c") and data is not None:
            antecedent, values = json.loads(key[1:])
            values = [values] if isinstance(values, str) else values
            name = tuple(sorted(zip(antecedent, values, strict=True)))
            for consequent, state in msgspec.msgpack.decode(data)[2].items():
                accepted, outliers, forgotten = state[2], state[3], state[6]
                classes[name, consequent] = Counter(accepted) + Counter(outliers), forgotten
    return classes
