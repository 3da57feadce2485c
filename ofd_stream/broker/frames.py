"""The keys of the tallies and verdicts topics. The values are the engine's own bytes."""

import struct
import zlib
from collections.abc import Iterator
from typing import NamedTuple

from ofd_stream.errors import InputError

FORMAT = 1
NONCE_BYTES = 16
_REQUEST = struct.Struct(f">3sB{NONCE_BYTES}s?I")
_REPLY = struct.Struct(f">3sB{NONCE_BYTES}sIII")
_MAGIC = b"ofd"


class RequestKey(NamedTuple):
    nonce: bytes
    counts: bool
    reply_to: int

    def pack(self) -> bytes:
        return _REQUEST.pack(_MAGIC, FORMAT, *self)


class ReplyKey(NamedTuple):
    nonce: bytes
    checksum: int
    """Of the whole reply: one request can be answered twice, and differently."""
    part: int
    parts: int


def read_request(key: bytes | None) -> RequestKey | None:
    """Return None for a record that no cleaner wrote. Raises InputError for a later format."""
    if not key or not key.startswith(_MAGIC):
        return None
    if len(key) > len(_MAGIC) and FORMAT < key[len(_MAGIC)] < ord(" "):
        raise InputError("a later release of ofd-stream writes this pipeline's tallies. Upgrade.")
    return RequestKey(*_REQUEST.unpack(key)[2:]) if len(key) == _REQUEST.size else None


def read_reply(key: bytes | None) -> ReplyKey | None:
    return ReplyKey(*_REPLY.unpack(key)[2:]) if key and len(key) == _REPLY.size else None


def split_reply(nonce: bytes, reply: bytes, room: int) -> Iterator[tuple[bytes, bytes]]:
    """Yield the key and value of each message that carries part of the reply."""
    size = room - _REPLY.size - 512
    starts = range(0, len(reply) or 1, size)
    checksum = zlib.crc32(reply)
    for part, start in enumerate(starts):
        key = _REPLY.pack(_MAGIC, FORMAT, nonce, checksum, part, len(starts))
        yield key, reply[start : start + size]
