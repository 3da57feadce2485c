"""Replacing one value in the bytes of a JSON object, so that nothing else can change."""

import json
import re
from functools import lru_cache
from typing import Any, TypeAlias

import msgspec

from ofd_stream.records.json_text import DECODER
from ofd_stream.records.paths import KeyPath

Span: TypeAlias = tuple[int, int]

_GAP = re.compile(r"[ \t\r\n,:]*")
_COLON = re.compile(rb"[ \t\r\n]*:[ \t\r\n]*")
_SPACE = b" \t\r\n"


def splice(payload: bytes, path: KeyPath, literal: bytes) -> bytes:
    """Write `literal` under the keys of `path`, all but the last of which lead to objects."""
    start, end = payload.index(b"{"), payload.rindex(b"}") + 1
    for key in path:
        holder = payload[start:end]
        span = quick_span(holder, key) or scan_span(holder, key)
        if span is None:
            return payload[:start] + _add_member(holder, key, literal) + payload[end:]
        start, end = start + span[0], start + span[1]
    return payload[:start] + literal + payload[end:]


def replace_scalar(payload: bytes, path: KeyPath, literal: bytes) -> bytes | None:
    """Like `splice`, for a record that was not parsed; None unless a scalar is quickly found."""
    start, end = 0, len(payload)
    for key in path:
        span = quick_span(payload[start:end], key)
        if span is None:
            return None
        start, end = start + span[0], start + span[1]
    return None if payload[start] in b"{[" else payload[:start] + literal + payload[end:]


@lru_cache(maxsize=4096)
def _member_decoder(key: str) -> "msgspec.json.Decoder[Any]":
    member = msgspec.defstruct("Member", [("raw", msgspec.Raw)], rename={"raw": key}, gc=False)
    return msgspec.json.Decoder(member)


def quick_span(holder: bytes, key: str) -> Span | None:
    """Return where the key's value is, if that can be told without scanning in Python.

    msgspec gives the value's text but not its place. The place is certain if the text occurs
    once, or if the key does and cannot be hiding elsewhere behind escapes.
    """
    try:
        raw = bytes(_member_decoder(key).decode(holder).raw)
    except (ValueError, RecursionError):
        return None
    start = holder.find(raw)
    if holder.find(raw, start + 1) >= 0:
        quoted = b'"%b"' % key.encode()
        first = holder.find(quoted)
        if b"\\" in holder or holder.find(quoted, first + 1) >= 0:
            return None
        colon = _COLON.match(holder, first + len(quoted))
        if colon is None:
            return None
        start = colon.end()
    return start, start + len(raw)


def scan_span(holder: bytes, key: str) -> Span | None:
    """Return where the value of the object's last member with this key is, if there is one."""
    text = holder.decode("latin-1")  # one character a byte, so that offsets carry over

    def skip_gap(position: int) -> int:
        gap = _GAP.match(text, position)
        return gap.end() if gap else position

    span = None
    position = skip_gap(1)
    while text[position] != "}":
        name, key_end = DECODER.raw_decode(text, position)
        if not name.isascii():
            name = DECODER.decode(holder[position:key_end].decode("utf-8", "surrogateescape"))
        start = skip_gap(key_end)
        end = DECODER.raw_decode(text, start)[1]
        if name == key:
            span = start, end
        position = skip_gap(end)
    return span


def _add_member(holder: bytes, key: str, literal: bytes) -> bytes:
    body = holder[:-1].rstrip(_SPACE)
    space = b" " if b'": ' in holder else b""
    comma = b"" if body == b"{" else b"," + space
    name = json.dumps(key, ensure_ascii=False).encode()
    return body + comma + name + b":" + space + literal + holder[len(body) :]
