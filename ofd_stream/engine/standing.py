"""What one keeper partition knows of a rule beyond single classes.

For the rule: how many records it saw, and how many were outliers. For a value: its weight in the
classes that accept it (at home) and in those that do not (astray). Changes are kept as differences
and added to the store at a commit, so counting never reads the disk for them.
"""

from collections import defaultdict
from collections.abc import Iterator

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
        self.astray: defaultdict[Value, int] = defaultdict(int)
        self._rule_key = b"r" + _json(rule)
        self._value_prefix = b"v" + _json(rule)
        self._store = store

    def __len__(self) -> int:
        return len(self.home) + len(self.astray)

    def add(self, state: ClassState, sign: int = 1) -> None:
        """Add a class's weights, or with -1 take them out before the class is reworked."""
        for counts, weights in ((state.accepted, self.home), (state.outliers, self.astray)):
            for value, count in counts.items():
                if count >= 2:
                    weights[value] += sign * weight(count)

    def answer(self, lookup: Lookup) -> Standing:
        weights = self._weights(lookup.values)
        homes = {value: (home, astray) for value, _, home, astray in weights if home or astray}
        return Standing(lookup.rule, *self._totals(), homes)

    def drain(self) -> Iterator[tuple[bytes, bytes | None]]:
        """Yield the entries that changed, and start afresh."""
        if self.records:
            yield self._rule_key, _pack((_FORMAT, *self._totals()))
        changed = {v: 0 for side in (self.home, self.astray) for v, by in side.items() if by}
        for _, key, home, astray in self._weights(list(changed)):
            yield key, _pack((_FORMAT, home, astray)) if home or astray else None
        self.records = self.outliers = self.noise = 0
        self.home.clear()
        self.astray.clear()

    def _totals(self) -> tuple[int, int, int]:
        stored = self._store.get(self._rule_key)
        _, records, outliers, noise = _unpack(stored) if stored else (_FORMAT, 0, 0, 0)
        return records + self.records, outliers + self.outliers, noise + self.noise

    def _weights(self, values: list[Value]) -> Iterator[tuple[Value, bytes, int, int]]:
        keys = [self._value_prefix + value.encode() for value in values]
        for value, key, stored in zip(values, keys, self._store.get_many(keys), strict=True):
            _, home, astray = _unpack(stored) if stored else (_FORMAT, 0, 0)
            yield value, key, home + self.home.get(value, 0), astray + self.astray.get(value, 0)
