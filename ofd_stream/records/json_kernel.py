"""The compiled loop that numbers the tokens of flat JSON objects. Importing this loads numba.

It takes only an object whose values are scalars and that has no backslash, so that a token's bytes
are its meaning. It refuses all else, valid or not, and so never has to say what is wrong.
Texts are searched, hashed and compared eight bytes at a time, so buffers end in `PADDING`.
"""

import sys
from collections.abc import Callable
from typing import Any, NamedTuple, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.cpython.unsafe.numbers import trailing_zeros
from numba.extending import intrinsic
from numpy.typing import NDArray

from ofd_stream.compiled import ZERO, kernel, step

PADDING = bytes(8)
NULL = -1
"""The number of a value that is null or absent."""
_REFUSED = -1
_MOST_PROBES = 32
"""Bounds the work for a token, whatever the input."""

_QUOTE, _BACKSLASH, _COMMA, _COLON, _OPEN, _CLOSE = b'"\\,:{}'
_SPACE, _NEWLINE = b" \n"
_IS_SPACE = np.isin(np.arange(256), list(b" \t\n\r"))
_MINUS, _PLUS, _POINT, _ZERO, _NINE, _SMALL_E, _CAPITAL_E = b"-+.09eE"
_NULL, _TRUE, _FALSE = (np.frombuffer(word, np.uint8) for word in (b"null", b"true", b"false"))
_N, _T, _F = b"ntf"
# Unsigned, since signed arithmetic that overflows is undefined.
_ONES, _QUOTES, _BACKSLASHES, _SPACES, _HIGH_BITS = (
    np.uint64(byte * 0x0101010101010101) for byte in (1, _QUOTE, _BACKSLASH, _SPACE, 0x80)
)
_MIXER, _HALF = np.uint64(0x9E3779B97F4A7C15), np.uint64(32)

Bytes = NDArray[np.uint8]


class Tokens(NamedTuple):
    """Distinct tokens: number n is `text[starts[n] : starts[n + 1]]`, with a line end after it."""

    slots: NDArray[np.int32]
    """A hash table of token numbers plus one. Its size is a power of two."""
    starts: NDArray[np.int64]
    text: Bytes
    total: NDArray[np.int64]
    """Holds the number of tokens."""

    @classmethod
    def empty(cls, tokens: int, size: int) -> "Tokens":
        """Make room for about this many tokens, from records of `size` bytes in all."""
        slots = 1 << max(10, tokens.bit_length())
        starts, text = np.zeros(slots + 1, np.int64), np.empty(size + len(PADDING), np.uint8)
        return cls(np.zeros(slots, np.int32), starts, text, np.zeros(1, np.int64))

    def with_room(self, more: int) -> "Tokens":
        """Return the same tokens, in a table that is at most half full with this many more."""
        total = int(self.total[0])
        if 2 * (total + more) <= len(self.slots):
            return self
        slots = 2 << (total + more).bit_length()
        starts = np.zeros(slots + 1, np.int64)
        starts[: total + 1] = self.starts[: total + 1]
        grown = Tokens(np.zeros(slots, np.int32), starts, self.text, self.total)
        _fill_slots(grown)
        return grown


def _load(_typing: Any, array: Any, index: Any) -> Any:
    """Load the bytes from any index as an integer, the first as the lowest."""

    def emit(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        data = context.make_array(array)(context, builder, arguments[0]).data
        first = builder.gep(data, [arguments[1]])
        word = builder.load(builder.bitcast(first, ir.IntType(64).as_pointer()), align=1)
        return word if sys.byteorder == "little" else builder.bswap(word)

    return types.uint64(array, types.int64), emit


_eight_bytes = cast("Callable[[Bytes, int], np.uint64]", intrinsic(_load))
_trailing_zeros = cast("Callable[[np.uint64], np.uint64]", trailing_zeros)


@step
def _part(data: Bytes, at: int, end: int) -> np.uint64:
    """Return up to eight bytes, without those from `end` on."""
    return _eight_bytes(data, at) << np.uint64(8 * max(0, at + 8 - end))


@step
def _byte(data: Bytes, at: int) -> int:
    """An unsigned index spares the test for a negative one."""
    return data[np.uint64(at)]  # type: ignore[no-any-return]


@step
def _skip_space(data: Bytes, at: int) -> int:
    while _IS_SPACE[_byte(data, at)]:
        at += 1
    return at


@step
def _stops(word: np.uint64) -> np.uint64:
    """Flag the first quote, backslash or control byte by its high bit, and no byte before it."""
    small = ((word ^ _QUOTES) - _ONES) | ((word ^ _BACKSLASHES) - _ONES) | (word - _SPACES)
    return small & ~word & _HIGH_BITS


@step
def _string_end(data: Bytes, at: int) -> int:
    at += 1
    while not _stops(_eight_bytes(data, at)):
        at += 8
    at += int(np.int64(_trailing_zeros(_stops(_eight_bytes(data, at))))) >> 3
    return at + 1 if _byte(data, at) == _QUOTE else _REFUSED


@step
def _digits_end(data: Bytes, start: int) -> int:
    at = start
    while _ZERO <= _byte(data, at) <= _NINE:
        at += 1
    return at if at > start else _REFUSED


@step
def _number_end(data: Bytes, at: int) -> int:
    if _byte(data, at) == _MINUS:
        at += 1
    at = at + 1 if _byte(data, at) == _ZERO else _digits_end(data, at)
    if at != _REFUSED and _byte(data, at) == _POINT:
        at = _digits_end(data, at + 1)
    if at != _REFUSED and (_byte(data, at) == _SMALL_E or _byte(data, at) == _CAPITAL_E):
        is_signed = _byte(data, at + 1) == _MINUS or _byte(data, at + 1) == _PLUS
        at = _digits_end(data, at + 1 + is_signed)
    return at


@step
def _word_end(data: Bytes, at: int, word: Bytes) -> int:
    for i in range(len(word)):
        if _byte(data, at + i) != word[i]:
            return _REFUSED
    return at + len(word)


@step
def _scalar_end(data: Bytes, at: int) -> int:
    byte = _byte(data, at)
    if byte == _QUOTE:
        return _string_end(data, at)
    if byte == _N:
        return _word_end(data, at, _NULL)
    if byte == _T:
        return _word_end(data, at, _TRUE)
    if byte == _F:
        return _word_end(data, at, _FALSE)
    return _number_end(data, at)


@step
def _is_token(tokens: Tokens, number: int, data: Bytes, start: int, end: int) -> bool:
    at = tokens.starts[number]
    if tokens.starts[number + 1] - at != end - start + 1:
        return False
    size = end - start
    for i in range(0, size, 8):
        if _part(tokens.text, at + i, at + size) != _part(data, start + i, end):
            return False
    return True


@step
def _digest(data: Bytes, start: int, end: int) -> int:
    digest = np.uint64(0)
    for at in range(start, end, 8):
        digest = (digest ^ _part(data, at, end)) * _MIXER
        digest ^= digest >> _HALF
    return int(np.int64(digest * _MIXER >> _HALF))


@kernel
def _fill_slots(tokens: Tokens) -> None:
    for number in range(tokens.total[0]):
        slot = _digest(tokens.text, tokens.starts[number], tokens.starts[number + 1] - 1)
        while tokens.slots[slot & (len(tokens.slots) - 1)]:
            slot += 1
        tokens.slots[slot & (len(tokens.slots) - 1)] = number + 1


@step
def _token_number(tokens: Tokens, data: Bytes, start: int, end: int) -> int:
    """Return the number of `data[start:end]`, adding it if it is new."""
    digest = _digest(data, start, end)
    for probe in range(_MOST_PROBES):
        slot = (digest + probe) & (len(tokens.slots) - 1)
        number = int(tokens.slots[slot]) - 1
        if number < 0:
            number = int(tokens.total[0])
            at = tokens.starts[number]
            for i in range(end - start):
                tokens.text[at + i] = _byte(data, start + i)
            tokens.text[at + end - start] = _NEWLINE
            tokens.starts[number + 1] = at + end - start + 1
            tokens.slots[slot] = tokens.total[0] = number + 1
            return number
        if _is_token(tokens, number, data, start, end):
            return number
    return _REFUSED


@step
def _object_end(data: Bytes, at: int, tokens: Tokens, barred: int, found: NDArray[np.int32]) -> int:
    """Put the number of each wanted value in `found`, and return where the object ends."""
    wanted, key, opener = len(found), ZERO - 1, _OPEN
    at = _skip_space(data, at)
    while _byte(data, at) == opener:
        opener, start = _COMMA, _skip_space(data, at + 1)
        at = _string_end(data, start) if _byte(data, start) == _QUOTE else _REFUSED
        if at == _REFUSED:
            return _REFUSED
        # Records tend to keep one order of keys, and a guess that holds needs no hash.
        if key + 1 < tokens.total[0] and _is_token(tokens, key + 1, data, start, at):
            key += 1
        else:
            key = _token_number(tokens, data, start, at)
        at = _skip_space(data, at)
        if key == _REFUSED or wanted <= key < barred or _byte(data, at) != _COLON:
            return _REFUSED
        start = _skip_space(data, at + 1)
        at = _scalar_end(data, start)
        if at == _REFUSED:
            return _REFUSED
        if key < wanted and _byte(data, start) == _N:
            found[key] = NULL
        elif key < wanted:
            number = _token_number(tokens, data, start, at)
            if number == _REFUSED or wanted <= number < barred:
                return _REFUSED
            found[key] = number
        at = _skip_space(data, at)
    if opener == _OPEN or _byte(data, at) != _CLOSE:
        return _REFUSED
    return _skip_space(data, at + 1)


@kernel
def scan(
    data: Bytes,
    sizes: NDArray[np.int64],
    tokens: Tokens,
    barred: int,
    found: NDArray[np.int32],
    taken: NDArray[np.bool_],
) -> None:
    """Read records that lie in `data` with a NUL after each, at which every loop here stops.

    The first tokens are the wanted keys, one for each column of `found`. Those from there up to
    `barred` get a record refused, as a key or as a wanted value.
    """
    start = ZERO
    for row in range(len(sizes)):
        end = start + sizes[row]
        taken[row] = _object_end(data, start, tokens, barred, found[row]) == end
        start = end + 1
