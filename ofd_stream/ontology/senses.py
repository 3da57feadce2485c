"""Senses and the look-up from a value to its senses.

Synonymy is not transitive, so values are never mapped to a canonical name. A value that no sense
lists has a sense of its own, which makes a plain FD the special case of an empty ontology.
"""

import hashlib
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from ofd_stream.values import EXACT, TYPED, Matching, Value, from_python, to_text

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
        self._extend(senses)

    def _extend(self, senses: Iterable[Sense]) -> None:
        """Add senses in linear time, however many share an id or a value."""
        index, key_of = self._index, self.matching.key
        shared: dict[str, list[str]] = {}
        repeated: dict[str, list[Sense]] = {}
        for sense in senses:
            only = (sense.id,)
            for name in sense.synonyms:
                key = key_of(as_value(name) if TYPED in name else name)
                if index.setdefault(key, only) is not only:
                    shared.setdefault(key, []).append(sense.id)
            if self._senses.setdefault(sense.id, sense) is not sense:
                repeated.setdefault(sense.id, [self._senses[sense.id]]).append(sense)
        for key, ids in shared.items():
            index[key] = tuple(dict.fromkeys((*index[key], *ids)))
        for sense_id, parts in repeated.items():
            self._senses[sense_id] = Sense(
                sense_id,
                tuple(dict.fromkeys(name for part in parts for name in part.synonyms)),
                next((part.scheme for part in parts if part.scheme), None),
                tuple(dict.fromkeys(parent for part in parts for parent in part.parents)),
            )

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
        grown._extend([self._addition(sense_id, value) for sense_id, value in pairs])
        grown._version = _digest([self.version, *map(repr, pairs)])
        return grown

    def _addition(self, sense_id: str, value: Value) -> Sense:
        founder = () if sense_id in self._senses else self.sense(sense_id).synonyms
        text, key = to_text(value), self.matching.key(value)
        # The number 1.10 is looked up as 1.1, which the text "1.10" does not match.
        names = (text,) if self.matching.key(as_value(text)) == key else (text, key)
        return Sense(sense_id, tuple(dict.fromkeys((*founder, *names))))

    @property
    def version(self) -> str:
        """A fingerprint of the look-up, equal in every process that loaded the same senses."""
        if self._version is None:
            folding = repr((self.matching.fold_case, self.matching.fold_whitespace))
            lines = (repr((sense.id, sense.synonyms)) for sense in self)
            self._version = _digest([folding, _digest(lines)])
        return self._version


def as_value(text: str) -> Value:
    """Return the value of a synonym, which is text even if it starts like a typed value."""
    return from_python(text) or ""


def _digest(lines: Iterable[str]) -> str:
    digest = hashlib.blake2b(digest_size=6)
    for line in lines:
        digest.update(line.encode() + b"\n")
    return digest.hexdigest()


EMPTY = Ontology()
