"""Decoded entries in front of the store. Changed ones stay until they are committed."""

from collections.abc import Iterator, Sequence

from ofd_stream.engine.classes import Entry, decode_entry, encode_key
from ofd_stream.engine.messages import ClassKey
from ofd_stream.engine.store import ClassStore

_Entries = dict[ClassKey, Entry]


class EntryCache:
    """Keeps at most about `size` clean entries, in two generations.

    When the young one is full the old one is dropped: nearly LRU, with no work per hit.
    """

    def __init__(self, store: ClassStore, size: int) -> None:
        self._store = store
        self._size = size
        self._young: dict[tuple[str, ...], _Entries] = {}
        self._old: dict[tuple[str, ...], _Entries] = {}
        self._dirty: dict[tuple[str, ...], _Entries] = {}

    @property
    def dirty(self) -> int:
        return sum(map(len, self._dirty.values()))

    def load(self, antecedent: tuple[str, ...], keys: Sequence[ClassKey]) -> list[Entry]:
        """Return the entries of these classes; an empty one for a class not seen before."""
        if sum(map(len, self._young.values())) > self._size // 2:
            self._young, self._old = {}, self._young
        young = self._young.setdefault(antecedent, {})
        old, dirty = self._old.get(antecedent, {}), self._dirty.get(antecedent, {})
        unread = []
        for key in [key for key in keys if key not in young]:
            entry = old.pop(key, None) or dirty.get(key)
            if entry is None:
                unread.append(key)
            else:
                young[key] = entry
        stored = self._store.get_many([encode_key(antecedent, key) for key in unread])
        for key, data in zip(unread, stored, strict=True):
            young[key] = decode_entry(data) if data else Entry(1, 0.0, {})
        return list(map(young.__getitem__, keys))

    def mark(
        self, antecedent: tuple[str, ...], keys: Sequence[ClassKey], entries: Sequence[Entry]
    ) -> None:
        """Note that the entries changed."""
        self._dirty.setdefault(antecedent, {}).update(zip(keys, entries, strict=True))

    def drain(self) -> Iterator[tuple[tuple[str, ...], ClassKey, Entry]]:
        """Yield the changed entries, which count as clean from now on."""
        dirty, self._dirty = self._dirty, {}
        for antecedent, entries in dirty.items():
            for key, entry in entries.items():
                yield antecedent, key, entry
