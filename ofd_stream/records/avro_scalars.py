"""Avro's scalar types as cells, and back.

A reader takes the data and a position, and returns the cell and the next position. It raises
IndexError, ValueError or struct.error on bad data. A writer takes a value's text and may raise
ValueError or ArithmeticError; it may also round, so its result is checked by reading it back.
"""

import struct
from collections.abc import Callable
from decimal import Decimal
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ofd_stream.values import OPAQUE, TYPED, Cell, from_python

Reader: TypeAlias = Callable[[bytes, int], tuple[Any, int]]

_LONGEST_DECIMAL = 400  # bytes; converting a longer integer to digits takes quadratic time
_TIME_UNITS = {"millis": "ms", "micros": "us", "nanos": "ns"}


class Scalar(NamedTuple):
    read: Reader
    write: Callable[[str], bytes] | None = None


def read_long(data: bytes, position: int) -> tuple[int, int]:
    number = shift = 0
    while (byte := data[position]) > 127:
        number |= (byte & 127) << shift
        position += 1
        shift += 7
        if shift > 63:
            raise ValueError("an integer has more than 64 bits")
    number |= byte << shift
    return (number >> 1) ^ -(number & 1), position + 1


def write_long(number: int, bits: int = 64) -> bytes:
    if not -(1 << bits - 1) <= number < 1 << bits - 1:
        raise OverflowError(number)
    rest = (number << 1) ^ (number >> 63)
    encoded = bytearray()
    while rest > 127:
        encoded.append(rest & 127 | 128)
        rest >>= 7
    return bytes([*encoded, rest])


def read_index(data: bytes, position: int) -> tuple[int, int]:
    """Read a length, or the number of a branch or symbol."""
    byte = data[position]
    if not byte & 129:
        return byte >> 1, position + 1
    number, position = read_long(data, position)
    if number < 0:
        raise ValueError("a length or index is negative")
    return number, position


def read_string(data: bytes, position: int) -> tuple[Cell, int]:
    byte = data[position]
    size, start = read_index(data, position) if byte & 129 else (byte >> 1, position + 1)
    text = data[start : start + size].decode("utf-8", "surrogateescape")
    return from_python(text) if TYPED in text else text, start + size


def _sized(data: bytes) -> bytes:
    return write_long(len(data)) + data


def _number(text: str) -> Decimal:
    number = Decimal(text)
    if abs(number.adjusted()) > _LONGEST_DECIMAL:
        raise OverflowError(text)
    return number


def _integer(bits: int) -> Scalar:
    def read(data: bytes, position: int) -> tuple[Cell, int]:
        number, position = read_long(data, position)
        return f"{TYPED}{number}", position

    return Scalar(read, lambda text: write_long(int(_number(text)), bits))


def _float(code: str) -> Scalar:
    layout = struct.Struct(code)

    def read(data: bytes, position: int) -> tuple[Cell, int]:
        (number,) = layout.unpack_from(data, position)
        if layout.size == 4:  # 0.1, not 0.10000000149011612
            number = float(str(np.float32(number)))
        return from_python(number), position + layout.size

    return Scalar(read, lambda text: layout.pack(float(text)))


def _moment(unit: Any, zone: str, bits: int) -> Scalar:
    """A date or timestamp, as ISO 8601 text. numpy's calendar covers every 64-bit count."""

    def read(data: bytes, position: int) -> tuple[Cell, int]:
        count, position = read_long(data, position)
        return f"{np.datetime64(count, unit)}{zone}" if abs(count) < 1 << 63 else OPAQUE, position

    def write(text: str) -> bytes:
        return write_long(int(np.datetime64(text.removesuffix("Z"), unit).astype(np.int64)), bits)

    return Scalar(read, write)


def _binary(size: int | None, scale: int | None, precision: int) -> Scalar:
    """Bytes or fixed, which are evidence only as a decimal."""

    def read(data: bytes, position: int) -> tuple[Cell, int]:
        length, position = read_index(data, position) if size is None else (size, position)
        end = position + length
        if scale is None or length > _LONGEST_DECIMAL:
            return OPAQUE, end
        digits = int.from_bytes(data[position:end], signed=True)
        return from_python(Decimal(f"{digits}E-{scale}")), end

    def write(text: str) -> bytes:
        numerator, denominator = _number(text).as_integer_ratio()
        digits = numerator * 10 ** (scale or 0) // denominator
        if len(str(abs(digits))) > precision:
            raise OverflowError(text)
        data = int.to_bytes(digits, size or digits.bit_length() // 8 + 1, signed=True)
        return data if size else _sized(data)

    return Scalar(read, None if scale is None else write)


def _enum(symbols: list[str]) -> Scalar:
    def read(data: bytes, position: int) -> tuple[Cell, int]:
        index, position = read_index(data, position)
        return symbols[index], position

    return Scalar(read, lambda text: write_long(symbols.index(text)))


_BOOLEANS = (TYPED + "false", TYPED + "true")
NULL = Scalar(lambda _data, position: (None, position))
_PRIMITIVES = {
    "null": NULL,
    "boolean": Scalar(
        lambda data, position: (_BOOLEANS[data[position]], position + 1),
        lambda text: bytes([_BOOLEANS.index(TYPED + text)]),
    ),
    "int": _integer(32),
    "long": _integer(64),
    "float": _float("<f"),
    "double": _float("<d"),
    "string": Scalar(read_string, lambda text: _sized(text.encode())),
}


def scalar(schema: dict[str, Any]) -> Scalar:
    """Return the reader and writer of a type that is no record, union, array or map."""
    kind, logical = schema["type"], str(schema.get("logicalType"))
    if kind == "enum":
        return _enum(schema["symbols"])
    if kind in ("bytes", "fixed"):
        scale = int(schema.get("scale", 0)) if logical == "decimal" else None
        size = int(schema["size"]) if kind == "fixed" else None
        if (size or 0) < 0 or not 0 <= (scale or 0) <= _LONGEST_DECIMAL:
            raise ValueError("a size or scale is out of range")
        return _binary(size, scale, int(schema.get("precision", 0)))
    if (kind, logical) == ("int", "date"):
        return _moment("D", "", 32)
    prefix, _, unit = logical.rpartition("-")
    if kind == "long" and prefix in ("timestamp", "local-timestamp") and unit in _TIME_UNITS:
        return _moment(_TIME_UNITS[unit], "Z" if prefix == "timestamp" else "", 64)
    return _PRIMITIVES[kind]
