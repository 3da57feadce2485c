"""The keeper of one partition's classes: it counts tallies, answers questions, and flags."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice

from ofd_stream.engine import bounds
from ofd_stream.engine.classes import (
    PREFIX,
    ClassState,
    Entry,
    decode_entry,
    decode_key,
    encode_entry,
)
from ofd_stream.engine.counting import RuleCounter
from ofd_stream.engine.drafts import Shift, Violation
from ofd_stream.engine.flags import Flags
from ofd_stream.engine.messages import (
    Answer,
    Assignment,
    ClassKey,
    Counts,
    Tally,
    Verdict,
    Verdicts,
    encode,
    read_question,
)
from ofd_stream.engine.overlay import ENTRY_OVERHEAD, Overlay
from ofd_stream.engine.plan import Plan
from ofd_stream.engine.standing import RuleStanding
from ofd_stream.engine.store import ClassStore
from ofd_stream.engine.verdict import verdict
from ofd_stream.rules.rule import Rule
from ofd_stream.values import Value

_MAX_ENTRY_BYTES = 800_000
_FLAG_BYTES = 1000
_CLASSES_AT_ONCE = 64
"""Few enough to stay in the CPU's cache while they are decoded."""
_SWEEP = 2000
_LEAST_COUNT = 1e-6
"""A class decays no further than this, so that it never has a count of zero."""


@dataclass(slots=True)
class Commit:
    entries: list[tuple[bytes, bytes | None]]
    """For the changelog and then `ClassStore.write`; None deletes."""
    violations: list[Violation]
    shifts: list[Shift]


class Keeper:
    """Reads its store and never writes it: the runtime does, once the changelog is committed."""

    def __init__(self, plan: Plan, store: ClassStore) -> None:
        self.plan = plan
        """Assign to it when decisions arrive."""
        self._store = store
        self._entries = Overlay(store)
        self._counters: dict[tuple[tuple[str, ...], str], RuleCounter] = {}
        self._standings: dict[str, RuleStanding] = {}
        self._sweep: Iterator[tuple[bytes, bytes]] = iter(())
        self._now = 0.0

    @property
    def dirty(self) -> int:
        """About the bytes of memory that wait for `drain`."""
        standings = sum(map(len, self._standings.values()))
        flags = sum(len(counter.flags) for counter in self._counters.values())
        return self._entries.size + ENTRY_OVERHEAD * standings + _FLAG_BYTES * flags

    def handle(self, body: bytes, count: bool) -> bytes:
        """Answer a request, adding its tally to the state if `count`. Replies can exceed 1 MB."""
        question = read_question(body)
        self._now = question.now
        for assignment in question.assignments:
            self._assign(assignment)
        verdicts = [
            found
            for tally in question.tallies
            for start in range(0, len(tally.keys), _CLASSES_AT_ONCE)
            for found in self._tally(tally.part(start, start + _CLASSES_AT_ONCE), count)
        ]
        standings = [self._standing(lookup.rule).answer(lookup) for lookup in question.lookups]
        return encode(Answer(verdicts=verdicts, standings=standings))

    def expire(self, now: float) -> None:
        """Do a bounded slice of the sweep for idle classes. Call it before each `drain`."""
        lifetime = self.plan.settings.expire_after_seconds
        if lifetime is None:
            return
        page = [item for item in islice(self._sweep, _SWEEP) if item[0].startswith(PREFIX)]
        if not page:
            self._sweep = self._store.scan(PREFIX)
            page = [item for item in islice(self._sweep, _SWEEP) if item[0].startswith(PREFIX)]
        for stored_key, data in page:
            if decode_entry(data).seen < now - lifetime:
                antecedent, key = decode_key(stored_key)
                self._load(antecedent, [key], now)

    def drain(self) -> Commit:
        """Hand over the changes. Write them to the store before the next `handle`, or drop self."""
        time = int(self._now * 1000)
        commit = Commit([], [], [])
        for rule, counter in self._counters.items():
            commit.violations += counter.flags.violations(time)
            commit.shifts += counter.flags.shifts(time, partial(self._current, *rule))
        commit.entries += self._entries.drain()
        for standing in self._standings.values():
            commit.entries += standing.drain()
        return commit

    def _tally(self, tally: Tally, count: bool) -> Iterator[Verdicts]:
        keys = tally.keys
        entries = self._load(tally.antecedent, keys, self._now)
        if count:
            self._touch(tally.antecedent, entries)
        stale: set[int] = set()
        for counts in tally.rules:
            counter = self._counter(tally.antecedent, counts.consequent)
            states = counter.states(entries)
            stale.update(counter.refresh(keys, states))
            if count:
                self._decay_by_records(counter, counts, states)
                asked = counter.count(counts, keys, entries, states)
            else:
                asked = _unusual(counts, states)
            found = list(self._verdicts(counter, keys, states, asked, trim=count))
            if found:
                yield Verdicts(tally.antecedent, counts.consequent, found)
        if count:
            self._save(tally.antecedent, keys, entries)
        else:
            for index in sorted(stale):
                self._save(tally.antecedent, [keys[index]], [entries[index]])

    def _verdicts(
        self,
        counter: RuleCounter,
        keys: Sequence[ClassKey],
        states: Sequence[ClassState | None],
        asked: dict[int, dict[Value, int]],
        trim: bool,
    ) -> Iterator[Verdict]:
        limit, senses_of = self.plan.settings.max_values, counter.ontology.senses_of
        for index, counts in asked.items():
            if (state := states[index]) is None:
                continue
            if displaced := counter.displaced.pop(keys[index], None):
                found = verdict(keys[index], state, [*counts, *displaced], senses_of)
                found.displaced = displaced
                yield found
            elif not counts.keys() <= state.accepted.keys() or 0 in counts.values():
                yield verdict(keys[index], state, counts, senses_of)
            if trim and len(state.accepted) + len(state.outliers) > limit:
                counter.forget(state, bounds.excess(state, limit))

    def _load(self, antecedent: tuple[str, ...], keys: list[ClassKey], now: float) -> list[Entry]:
        """Return the entries, emptied if they have expired."""
        entries = self._entries.load(antecedent, keys)
        if (lifetime := self.plan.settings.expire_after_seconds) is not None:
            for key, entry in zip(keys, entries, strict=True):
                if entry.classes and entry.seen < now - lifetime:
                    for consequent, state in entry.classes.items():
                        self._counter(antecedent, consequent).standing.add(state, -1)
                    entry.classes = {}
                    self._save(antecedent, [key], [entry])
        return entries

    def _save(
        self, antecedent: tuple[str, ...], keys: list[ClassKey], entries: list[Entry]
    ) -> None:
        encoded = [encode_entry(entry) if entry.classes else b"" for entry in entries]
        if max(map(len, encoded)) > _MAX_ENTRY_BYTES:
            encoded = [self._shrink(antecedent, e) if e.classes else b"" for e in entries]
        self._entries.save(antecedent, keys, encoded)

    def _current(self, antecedent: tuple[str, ...], name: str, key: ClassKey) -> ClassState | None:
        return self._entries.load(antecedent, [key])[0].classes.get(name)

    def _touch(self, antecedent: tuple[str, ...], entries: list[Entry]) -> None:
        now, half_life = self._now, self.plan.settings.half_life_seconds
        for entry in entries:
            # Workers' clocks differ, and time must not run backwards for a class.
            if now > entry.seen:
                if half_life is not None:
                    factor = 0.5 ** ((now - entry.seen) / half_life)
                    for consequent, state in entry.classes.items():
                        _decay(self._counter(antecedent, consequent), state, factor)
                entry.seen = now

    def _decay_by_records(
        self, counter: RuleCounter, counts: Counts, states: Sequence[ClassState | None]
    ) -> None:
        if (half_life := self.plan.settings.half_life_records) is None:
            return
        arrivals = dict.fromkeys(counts.classes, 0)
        for index, count in zip(counts.classes, counts.counts, strict=True):
            arrivals[index] += count
        for index, count in arrivals.items():
            if count and (state := states[index]) is not None:
                _decay(counter, state, 0.5 ** (count / half_life))

    def _assign(self, assignment: Assignment) -> None:
        antecedent, keys = assignment.antecedent, [assignment.key]
        entries = self._load(antecedent, keys, self._now)
        counter = self._counter(antecedent, assignment.consequent)
        states = counter.states(entries)
        if (state := states[0]) is not None:
            counter.refresh(keys, states)
            counter.rework(assignment.key, state, sense=assignment.sense)
            self._save(antecedent, keys, entries)

    def _shrink(self, antecedent: tuple[str, ...], entry: Entry) -> bytes:
        """Drop values until an entry with very long ones fits in a changelog message."""
        limit = self.plan.settings.max_values
        while len(data := encode_entry(entry)) > _MAX_ENTRY_BYTES and limit > 1:
            limit //= 2
            for consequent, state in entry.classes.items():
                self._counter(antecedent, consequent).forget(state, bounds.excess(state, limit))
        return data

    def _counter(self, antecedent: tuple[str, ...], consequent: str) -> RuleCounter:
        ontology = self.plan.ontology(consequent)
        counter = self._counters.get((antecedent, consequent))
        if counter is None or counter.ontology is not ontology:
            rule = Rule(antecedent, consequent)
            flags = counter.flags if counter else Flags(rule)
            senses, standing = self.plan.senses(consequent), self._standing(str(rule))
            counter = RuleCounter(consequent, senses, standing, flags)
            self._counters[antecedent, consequent] = counter
        return counter

    def _standing(self, rule: str) -> RuleStanding:
        if rule not in self._standings:
            self._standings[rule] = RuleStanding(rule, self._store)
        return self._standings[rule]


def _decay(counter: RuleCounter, state: ClassState, factor: float) -> None:
    counter.decay(state, max(factor, min(1.0, _LEAST_COUNT / state.accepted[state.spelling])))
    if worn := bounds.faded(state):
        counter.forget(state, worn)


def _unusual(tally: Counts, states: Sequence[ClassState | None]) -> dict[int, dict[Value, int]]:
    """Return what `RuleCounter.count` would, without counting."""
    unusual: dict[int, dict[Value, int]] = {}
    for index, value, count in zip(tally.classes, tally.values, tally.counts, strict=True):
        if (state := states[index]) is not None and not (count and value in state.accepted):
            unusual.setdefault(index, {})[value] = count
    return unusual
