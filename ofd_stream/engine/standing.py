"""What one keeper partition knows of a rule beyond single classes.

For the rule: how many records it saw, and how many were outliers. For a value: its weight in the
classes that accept it (at home) and in those that do not (astray), how many of the latter there are
(spread), and its weight in those of them that have a given sense (kin). Changes are kept as
differences and added to the store at a commit, so counting never reads the disk for them.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import msgspec

from ofd_stream.engine.classes import ClassState
from ofd_stream.engine.messages import Count, Lookup, Standing, Weights
from ofd_stream.engine.store import ClassStore
from ofd_stream.values import Value

_FORMAT = 1
_Outlier = tuple[Value, str]
_json = msgspec.json.Encoder().encode
_pack = msgspec.msgpack.Encoder().encode
_unpack = msgspec.msgpack.Decoder(tuple[int, ...]).decode


def weight(count: Count) -> int:
    """Round a count down to 0, 2, 8, 32, ...

    A value's weight then seldom changes, and one that was seen once costs no entry at all.
    """
    return 2 << (int(count).bit_length() - 2 & ~1) if count >= 2 else 0


class RuleStanding:
    """One rule's uncommitted differences."""

    def __init__(self, rule: str, store: ClassStore) -> None:
        self.records = 0
        self.outliers = 0
        self.noise = 0
        """Outliers that were rare in their class when they came: the rule's rate of errors."""
        self.home: defaultdict[Value, int] = defaultdict(int)
        self._astray: defaultdict[Value, int] = defaultdict(int)
        self._spread: defaultdict[Value, int] = defaultdict(int)
        self._kin: defaultdict[_Outlier, int] = defaultdict(int)
        self._rule = _json(rule)
        self._store = store

    def __len__(self) -> int:
        return len(self.home) + len(self._astray) + len(self._kin)

    def stray(self, value: Value, sense: str, before: Count, after: Count) -> None:
        """Note that a value's count has changed in a class that has this sense, and not it."""
        old, new = weight(before), weight(after)
        if old != new:
            self._astray[value] += new - old
            self._spread[value] += bool(new) - bool(old)
            self._kin[value, sense] += new - old

    def add(self, state: ClassState, sign: int = 1) -> None:
        """Add a class's weights, or with -1 take them out before the class is reworked."""
        for value, count in state.accepted.items():
            if count >= 2:
                self.home[value] += sign * weight(count)
        for value, count in state.outliers.items():
            if count >= 2:
                self.stray(value, state.sense, *((0, count) if sign > 0 else (count, 0)))

    def answer(self, lookup: Lookup) -> Standing:
        values = list(dict.fromkeys([value for value, _ in lookup.outliers]))
        found = {value: weights for value, _, weights in self._weights(values) if any(weights)}
        strays = [pair for pair in lookup.outliers if pair[0] in found and found[pair[0]][1]]
        kin = [(*pair, weight) for pair, _, weight in self._kinship(strays) if weight]
        return Standing(lookup.rule, *self._totals(), found, kin)

    def drain(self) -> Iterator[tuple[bytes, bytes | None]]:
        """Yield the entries that changed, and start afresh."""
        if self.records:
            yield b"r" + self._rule, _pack((_FORMAT, *self._totals()))
        sides = self.home, self._astray, self._spread
        changed = {value: None for side in sides for value, by in side.items() if by}
        for _, key, weights in self._weights(list(changed)):
            yield key, _pack((_FORMAT, *weights)) if any(weights) else None
        for _, key, kin in self._kinship([pair for pair, by in self._kin.items() if by]):
            yield key, _pack((_FORMAT, kin)) if kin else None
        self.records = self.outliers = self.noise = 0
        for differences in (*sides, self._kin):
            differences.clear()

    def _totals(self) -> tuple[int, int, int]:
        stored = self._store.get(b"r" + self._rule)
        _, records, outliers, noise = _unpack(stored) if stored else (_FORMAT, 0, 0, 0)
        return records + self.records, outliers + self.outliers, noise + self.noise

    def _weights(self, values: Sequence[Value]) -> Iterator[tuple[Value, bytes, Weights]]:
        prefix = b"v" + self._rule
        keys = [prefix + value.encode() for value in values]
        for value, key, stored in zip(values, keys, self._store.get_many(keys), strict=True):
            _, home, astray, spread = _unpack(stored) if stored else (_FORMAT, 0, 0, 0)
            if value in self._astray:
                astray, spread = astray + self._astray[value], spread + self._spread[value]
            yield value, key, (home + self.home.get(value, 0), astray, spread)

    def _kinship(self, pairs: Sequence[_Outlier]) -> Iterator[tuple[_Outlier, bytes, int]]:
        keys = [b"k" + self._rule + _json(pair) for pair in pairs]
        for pair, key, stored in zip(pairs, keys, self._store.get_many(keys), strict=True):
            yield pair, key, (_unpack(stored)[1] if stored else 0) + self._kin.get(pair, 0)
