"""A store's class entries, with the changes that are not committed yet.

No entry stays decoded. Decoding a few, counting and encoding them again happens in the CPU's cache,
which is no slower than reaching for a class's objects in memory, and takes far less room.
"""

from collections.abc import Iterator, Sequence

from ofd_stream.engine.classes import Entry, decode_entry, encode_key
from ofd_stream.engine.messages import ClassKey
from ofd_stream.engine.store import ClassStore

ENTRY_OVERHEAD = 150
"""About the bytes that Python needs to hold an entry and its key in a dict."""


class Overlay:
    def __init__(self, store: ClassStore) -> None:
        self.size = 0
        """About the bytes of memory that the changes take."""
        self._store = store
        self._changed: dict[tuple[str, ...], dict[ClassKey, bytes]] = {}

    def load(self, antecedent: tuple[str, ...], keys: Sequence[ClassKey]) -> list[Entry]:
        """Return copies of these classes' entries; an empty one for a class not seen before."""
        found = list(map(self._changed.get(antecedent, {}).get, keys))
        if unread := [index for index, data in enumerate(found) if data is None]:
            stored = self._store.get_many([encode_key(antecedent, keys[i]) for i in unread])
            for index, data in zip(unread, stored, strict=True):
                found[index] = data
        return [decode_entry(data) if data else Entry(1, 0.0, {}) for data in found]

    def save(
        self, antecedent: tuple[str, ...], keys: Sequence[ClassKey], encoded: Sequence[bytes]
    ) -> None:
        """Keep the entries of these distinct keys. An empty one deletes."""
        changed = self._changed.setdefault(antecedent, {})
        before, replaced = len(changed), filter(None, map(changed.get, keys))
        self.size += sum(map(len, encoded)) - sum(map(len, replaced))
        changed.update(zip(keys, encoded, strict=True))
        self.size += ENTRY_OVERHEAD * (len(changed) - before)

    def drain(self) -> Iterator[tuple[bytes, bytes | None]]:
        """Yield the changes as the store takes them, and forget them."""
        changed, self._changed, self.size = self._changed, {}, 0
        for antecedent, entries in changed.items():
            for key, data in entries.items():
                yield encode_key(antecedent, key), data or None
