"""Adding a tally to one rule's classes, and keeping their senses up to date.

A value that its class already accepts takes the fast path in `count`: it cannot change the sense,
since every sense that gains from it gains no more than the assigned one.
"""

from collections.abc import Iterable, Sequence

from ofd_stream.engine.classes import ClassState, Entry
from ofd_stream.engine.flags import Flags
from ofd_stream.engine.frequencies import credit, kept_frequencies
from ofd_stream.engine.messages import ClassKey, Count, Counts
from ofd_stream.engine.standing import RuleStanding, weight
from ofd_stream.ontology.memo import SenseMemo
from ofd_stream.repair.assignment import best_sense, sense_frequencies
from ofd_stream.values import Value

_NOISE_SHARE = 0.1
"""An outlier with more of its class than this is no random error."""


class RuleCounter:
    """Changes the classes of one rule under one ontology."""

    def __init__(
        self, consequent: str, senses: SenseMemo, standing: RuleStanding, flags: Flags
    ) -> None:
        self.ontology = senses.ontology
        self.standing = standing
        self.flags = flags
        self.displaced: dict[ClassKey, list[Value]] = {}
        """The values that the last `count` turned into outliers."""
        self._consequent = consequent
        self._version = senses.ontology.version
        self._senses = senses

    def states(self, entries: Sequence[Entry]) -> list[ClassState | None]:
        """Return the rule's class in each entry."""
        consequent = self._consequent
        return [entry.classes.get(consequent) for entry in entries]

    def refresh(self, keys: Sequence[ClassKey], states: Sequence[ClassState | None]) -> list[int]:
        """Rework the classes last seen under another ontology, and return their positions."""
        version = self._version
        stale = []
        for index, state in enumerate(states):
            if state is not None and state.ontology != version:
                state.ontology = version
                self.rework(keys[index], state)
                stale.append(index)
        return stale

    def count(
        self,
        tally: Counts,
        keys: Sequence[ClassKey],
        entries: Sequence[Entry],
        states: list[ClassState | None],
    ) -> dict[int, dict[Value, int]]:
        """Add the counts. Return, by class, those that were not already accepted values."""
        senses_of, home = self._senses, self.standing.home
        self.displaced = {}
        unusual: dict[int, dict[Value, int]] = {}
        for index, value, count in zip(tally.classes, tally.values, tally.counts, strict=True):
            state = states[index]
            if state is None or not count or (before := state.accepted.get(value)) is None:
                if index in unusual:
                    unusual[index][value] = count
                else:
                    unusual[index] = {value: count}
                continue
            after = state.accepted[value] = before + count
            if len(frequencies := state.senses) == 1:
                frequencies[state.sense] += count
            else:
                for sense in senses_of[value]:
                    if sense in frequencies:
                        frequencies[sense] += count
            # True when the highest bit has moved, without which the weight cannot change.
            if int(before) ^ int(after) > before and (gain := weight(after) - weight(before)):
                home[value] += gain
            if value != state.spelling and after >= state.accepted[state.spelling]:
                self._respell(keys[index], state, value)

        self.standing.records += sum(tally.counts)
        for index, counts in unusual.items():
            if (state := states[index]) is not None:
                self._add(keys[index], state, counts)
            elif state := self._found(keys[index], counts):
                states[index] = entries[index].classes[self._consequent] = state
        return unusual

    def _found(self, key: ClassKey, counts: dict[Value, int]) -> ClassState | None:
        """Start a class with its most frequent value. Its first sense is the most specific one."""
        first = (
            max(sorted(counts), key=counts.__getitem__) if len(counts) > 1 else next(iter(counts))
        )
        if not (count := counts[first]):
            return None
        sense = self._senses[first][0]
        state = ClassState(sense, first, {first: count}, {}, {sense: count}, self._version)
        if count >= 2:
            self.standing.home[first] += weight(count)
        if len(counts) > 1:
            others = counts.copy()
            del others[first]
            self._add(key, state, others, new=True)
        return state

    def _add(
        self, key: ClassKey, state: ClassState, counts: dict[Value, int], new: bool = False
    ) -> None:
        """Add values that the class does not accept yet."""
        alone = credit(state, counts, self._senses)
        frequencies = state.senses
        bar = frequencies[state.sense] + state.slack
        overtaken = alone > bar or (len(frequencies) > 1 and max(frequencies.values()) > bar)
        if overtaken and not state.troubled:
            overtaken = not self._narrow(state, alone)
        offenders = self._place(key, state, counts)
        if overtaken:
            displaced = self.rework(key, state, unflagged=offenders, new=new)
            if displaced and not new:
                self.displaced[key] = displaced
        elif offenders:
            self.flags.offend(key, state, offenders)
        if state.outliers:
            self._rate(state, counts)

    def _narrow(self, state: ClassState, alone: Count) -> bool:
        """Move a class without outliers to the best sense, if that has all its values too.

        This is `rework` for the common case: a second synonym has narrowed the intersection.
        """
        best = best_sense(state.senses, state.sense, self.ontology)
        if state.senses[best] <= alone:
            return False
        for value in state.accepted:
            if best not in self._senses[value]:
                return False
        if len(state.accepted) == 1:
            del state.senses[state.sense]
        state.sense, state.slack = best, 0
        return True

    def _place(self, key: ClassKey, state: ClassState, counts: dict[Value, int]) -> list[Value]:
        """Put each value among the accepted or the outliers, and return the new outliers."""
        offenders = []
        for value, count in counts.items():
            if not count:
                continue
            if state.sense in self._senses[value]:
                state.accepted[value] = count
                if count >= 2:
                    self.standing.home[value] += weight(count)
                if count >= state.accepted[state.spelling]:
                    self._respell(key, state, value)
                continue
            before = state.outliers.pop(value, 0)
            state.outliers[value] = after = before + count
            if after >= 2:
                self.standing.stray(value, state.sense, before, after)
            if not before:
                offenders.append(value)
        return offenders

    def _rate(self, state: ClassState, counts: dict[Value, int]) -> None:
        rare = max(1, _NOISE_SHARE * state.senses[state.sense])
        for value, count in counts.items():
            if total := state.outliers.get(value):
                self.standing.outliers += count
                if total <= rare:
                    self.standing.noise += count

    def _respell(self, key: ClassKey, state: ClassState, value: Value) -> None:
        count, most = state.accepted[value], state.accepted[state.spelling]
        if count > most or (count == most and value < state.spelling):
            if state.troubled:
                self.flags.shift(key, state, state.sense, state.spelling)
            state.spelling = value

    def rework(
        self,
        key: ClassKey,
        state: ClassState,
        *,
        sense: str | None = None,
        unflagged: Iterable[Value] = (),
        new: bool = False,
    ) -> list[Value]:
        """Work everything out from the value counts, with the best sense unless one is given.

        Return the values that are no longer accepted.
        """
        counts = {**state.accepted, **state.outliers}
        frequencies = sense_frequencies(counts, self.ontology)
        best = best_sense(frequencies, state.sense, self.ontology)
        chosen = state.sense if sense is None else sense
        slack = frequencies[best] - frequencies.get(chosen, 0)
        tolerated = chosen in frequencies and (sense is not None or slack <= state.slack)
        # A sense that covers every value always wins: only a violated class may have outliers.
        if slack and (not tolerated or all(best in self._senses[value] for value in counts)):
            chosen, slack = best, 0

        flagged = {*state.flagged, *state.outliers}.difference(unflagged)
        before, previous = (state.sense, state.spelling), state.accepted
        self.standing.add(state, -1)
        state.sense, state.slack = chosen, slack
        state.senses = kept_frequencies(counts, chosen, self._senses)
        state.accepted = {v: n for v, n in counts.items() if chosen in self._senses[v]}
        state.outliers = {v: n for v, n in counts.items() if v not in state.accepted}
        state.spelling = min(state.accepted, key=lambda value: (-counts[value], value))
        state.flagged = tuple(value for value in state.accepted if value in flagged)
        self.standing.add(state)

        if offenders := [value for value in state.outliers if value not in flagged]:
            self.flags.offend(key, state, offenders)
        displaced = [value for value in previous if value in state.outliers]
        if state.troubled and not new and (displaced or before != (chosen, state.spelling)):
            self.flags.shift(key, state, *before, displaced)
        return displaced

    def decay(self, state: ClassState, factor: float) -> None:
        """Scale the class's counts."""
        self.standing.add(state, -1)
        for counts in (state.accepted, state.outliers, state.senses):
            for name in counts:
                counts[name] *= factor
        state.forgotten *= factor
        state.slack *= factor
        self.standing.add(state)

    def forget(self, state: ClassState, values: Iterable[Value]) -> None:
        """Drop values other than the spelling. Their records still count in the class's total."""
        for value in values:
            accepted = value in state.accepted
            count = (state.accepted if accepted else state.outliers).pop(value)
            state.forgotten += count
            if count >= 2 and accepted:
                self.standing.home[value] -= weight(count)
            elif count >= 2:
                self.standing.stray(value, state.sense, count, 0)
        state.senses = kept_frequencies(state.accepted | state.outliers, state.sense, self._senses)
        if state.flagged:
            state.flagged = tuple(value for value in state.flagged if value in state.accepted)
