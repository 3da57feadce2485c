"""A class as it is stored, in RocksDB and in the changelog. docs/state.md describes the format."""

from typing import Literal

import msgspec
from msgspec import Struct

from ofd_stream.engine.messages import ClassKey, Count
from ofd_stream.engine.store import StoreError
from ofd_stream.values import Value

PREFIX = b"c"


class ClassState(Struct, array_like=True, gc=False):
    """One rule's class. It is violated while `outliers` is not empty."""

    sense: str
    spelling: Value
    """The most common accepted value."""
    accepted: dict[Value, Count]
    outliers: dict[Value, Count]
    """Ordered by when they were last seen."""
    senses: dict[str, Count]
    """Sense -> the records that it covers, for `sense` and all that have several of the values."""
    ontology: str
    """The version of the ontology under which all the above was worked out."""
    forgotten: Count = 0
    """Records whose values were dropped to keep the class small."""
    slack: Count = 0
    """How far another sense may lead before it replaces one that refinement chose."""
    troubled: bool = False
    """Whether the class has ever had an outlier, so that earlier output may need correcting."""
    flagged: tuple[Value, ...] = ()
    """Accepted values that once offended, and so are not flagged again."""


class Entry(Struct, array_like=True, gc=False):
    """The classes of all rules with one antecedent, for one key."""

    format: Literal[1]
    seen: float
    """When a record was last counted, in seconds since the epoch."""
    classes: dict[str, ClassState]
    """By consequent."""


encode_entry = msgspec.msgpack.Encoder().encode
_entries = msgspec.msgpack.Decoder(Entry)
_json = msgspec.json.Encoder().encode
_keys = msgspec.json.Decoder(tuple[tuple[str, ...], str | tuple[str, ...]])


def decode_entry(data: bytes) -> Entry:
    try:
        return _entries.decode(data)
    except msgspec.DecodeError as error:
        raise StoreError(f"a stored class is not of format 1: {error}") from None


def encode_key(antecedent: tuple[str, ...], key: ClassKey) -> bytes:
    return PREFIX + _json((antecedent, key))


def decode_key(data: bytes) -> tuple[tuple[str, ...], ClassKey]:
    return _keys.decode(data[len(PREFIX) :])
