"""Senses and the look-up from a value to its senses.

Synonymy is not transitive, so values are never mapped to a canonical name. A value that no sense
lists has a sense of its own, which makes a plain FD the special case of an empty ontology.
"""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace

from ofd_stream.values import EXACT, Matching, Value, to_text

OWN = "="
"""Prefix of the id of a value's own sense; the rest is the value's matching key."""


@dataclass(frozen=True, slots=True)
class Sense:
    """A set of synonyms. The first is the preferred name; `parents` are is-a links."""

    id: str
    synonyms: tuple[str, ...]
    scheme: str | None = None
    parents: tuple[str, ...] = ()


class Ontology:
    """The senses of one field. Immutable: `with_insertions` returns another ontology.

    Senses that share an id are merged.
    """

    def __init__(self, senses: Iterable[Sense] = (), matching: Matching = EXACT) -> None:
        self.matching = matching
        self._senses: dict[str, Sense] = {}
        self._index: dict[str, tuple[str, ...]] = {}
        self._version: str | None = None
        for sense in senses:
            self._add(sense)

    def _add(self, sense: Sense) -> None:
        index, key_of, only = self._index, self.matching.key, (sense.id,)
        for synonym in sense.synonyms:
            key = key_of(synonym)
            ids = index.get(key)
            if ids is None:
                index[key] = only
            elif sense.id not in ids:
                index[key] = ids + only
        if known := self._senses.get(sense.id):
            sense = replace(
                known,
                synonyms=tuple(dict.fromkeys(known.synonyms + sense.synonyms)),
                parents=tuple(dict.fromkeys(known.parents + sense.parents)),
            )
        self._senses[sense.id] = sense

    def __iter__(self) -> Iterator[Sense]:
        return iter(self._senses.values())

    def __len__(self) -> int:
        return len(self._senses)

    def knows(self, value: Value) -> bool:
        """Tell whether a listed sense has the value."""
        return self.matching.key(value) in self._index

    def senses_of(self, value: Value) -> tuple[str, ...]:
        """Return the ids of the value's senses: never none, as an unknown value has its own."""
        key = self.matching.key(value)
        return self._index.get(key) or (OWN + key,)

    def own_sense(self, value: Value) -> str:
        """Return the id of the sense that the value has while no listed sense has it."""
        return OWN + self.matching.key(value)

    def sense(self, sense_id: str) -> Sense:
        """Return a sense by id. An id that is neither listed nor an own sense has no synonyms."""
        if listed := self._senses.get(sense_id):
            return listed
        return Sense(sense_id, (sense_id[1:],) if sense_id.startswith(OWN) else ())

    def with_insertions(self, insertions: Iterable[tuple[str, Value]]) -> "Ontology":
        """Return this ontology with each (sense id, value) added; an own sense becomes listed."""
        pairs = sorted(set(insertions))
        if not pairs:
            return self
        grown = Ontology(matching=self.matching)
        grown._senses, grown._index = dict(self._senses), dict(self._index)
        for sense_id, value in pairs:
            founder = () if sense_id in grown._senses else grown.sense(sense_id).synonyms
            grown._add(Sense(sense_id, tuple(dict.fromkeys((*founder, to_text(value))))))
        grown._version = _digest([self.version, *map(repr, pairs)])
        return grown

    @property
    def version(self) -> str:
        """A fingerprint of the look-up, equal in every process that loaded the same senses."""
        if self._version is None:
            folding = repr((self.matching.fold_case, self.matching.fold_whitespace))
            lines = (repr((sense.id, sense.synonyms)) for sense in self)
            self._version = _digest([folding, _digest(lines)])
        return self._version


def _digest(lines: Iterable[str]) -> str:
    digest = hashlib.blake2b(digest_size=6)
    for line in lines:
        digest.update(line.encode() + b"\n")
    return digest.hexdigest()


EMPTY = Ontology()
