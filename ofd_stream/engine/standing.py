"""What one keeper partition knows of a rule beyond single classes.

For the rule: how many records it saw, and how many were outliers. For a value: its weight in the
classes that accept it (at home), in those that do not (astray), and in those of the latter that
have a given sense (kin). Changes are kept as differences and added to the store at a commit, so
counting never reads the disk for them.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence

import msgspec

from ofd_stream.engine.classes import ClassState
from ofd_stream.engine.messages import Count, Lookup, Standing
from ofd_stream.engine.store import ClassStore
from ofd_stream.values import Value

_FORMAT = 1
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
        self._kin: defaultdict[tuple[Value, str], int] = defaultdict(int)
        self._rule = _json(rule)
        self._store = store

    def __len__(self) -> int:
        return len(self.home) + len(self._astray) + len(self._kin)

    def stray(self, value: Value, sense: str, gain: int) -> None:
        """Add to a value's weight as an outlier of a class with this sense."""
        self._astray[value] += gain
        self._kin[value, sense] += gain

    def add(self, state: ClassState, sign: int = 1) -> None:
        """Add a class's weights, or with -1 take them out before the class is reworked."""
        for value, count in state.accepted.items():
            if count >= 2:
                self.home[value] += sign * weight(count)
        for value, count in state.outliers.items():
            if count >= 2:
                self.stray(value, state.sense, sign * weight(count))

    def answer(self, lookup: Lookup) -> Standing:
        weights = self._weights([value for value, _ in lookup.outliers])
        found = {i: (home, astray) for i, (_, home, astray) in enumerate(weights) if home or astray}
        strays = [index for index, (_, astray) in found.items() if astray]
        kinship = self._kinship([lookup.outliers[index] for index in strays])
        kin = {index: weight for index, (_, weight) in zip(strays, kinship, strict=True)}
        homes = [(*lookup.outliers[i], *pair, kin.get(i, 0)) for i, pair in found.items()]
        return Standing(lookup.rule, *self._totals(), homes)

    def drain(self) -> Iterator[tuple[bytes, bytes | None]]:
        """Yield the entries that changed, and start afresh."""
        if self.records:
            yield b"r" + self._rule, _pack((_FORMAT, *self._totals()))
        changed = {v: 0 for side in (self.home, self._astray) for v, by in side.items() if by}
        for key, home, astray in self._weights(list(changed)):
            yield key, _pack((_FORMAT, home, astray)) if home or astray else None
        for key, kin in self._kinship([pair for pair, by in self._kin.items() if by]):
            yield key, _pack((_FORMAT, kin)) if kin else None
        self.records = self.outliers = self.noise = 0
        for differences in (self.home, self._astray, self._kin):
            differences.clear()

    def _totals(self) -> tuple[int, int, int]:
        stored = self._store.get(b"r" + self._rule)
        _, records, outliers, noise = _unpack(stored) if stored else (_FORMAT, 0, 0, 0)
        return records + self.records, outliers + self.outliers, noise + self.noise

    def _weights(self, values: Sequence[Value]) -> Iterator[tuple[bytes, int, int]]:
        prefix = b"v" + self._rule
        keys = [prefix + value.encode() for value in values]
        for value, key, stored in zip(values, keys, self._store.get_many(keys), strict=True):
            _, home, astray = _unpack(stored) if stored else (_FORMAT, 0, 0)
            yield key, home + self.home.get(value, 0), astray + self._astray.get(value, 0)

    def _kinship(self, pairs: Sequence[tuple[Value, str]]) -> Iterator[tuple[bytes, int]]:
        keys = [b"k" + self._rule + _json(pair) for pair in pairs]
        for pair, key, stored in zip(pairs, keys, self._store.get_many(keys), strict=True):
            yield key, (_unpack(stored)[1] if stored else 0) + self._kin.get(pair, 0)
