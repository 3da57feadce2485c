"""The compiled loop that numbers the tokens of flat JSON objects. Importing this loads numba.

It takes only an object whose values are scalars and that has no backslash, so that a token's bytes
are its meaning. It refuses all else, valid or not, and so never has to say what is wrong.
"""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ofd_stream.compiled import ZERO, kernel, step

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
        starts, text = np.zeros(slots + 1, np.int64), np.empty(size, np.uint8)
        return cls(np.zeros(slots, np.int32), starts, text, np.zeros(1, np.int64))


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
def _string_end(data: Bytes, at: int) -> int:
    while True:
        at += 1
        byte = _byte(data, at)
        if byte == _QUOTE:
            return at + 1
        if byte < _SPACE or byte == _BACKSLASH:
            return _REFUSED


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
    for i in range(end - start):  # noqa: SIM110
        if _byte(tokens.text, at + i) != _byte(data, start + i):
            return False
    return True


@step
def _token_number(tokens: Tokens, data: Bytes, start: int, end: int) -> int:
    """Return the number of `data[start:end]`, adding it if it is new."""
    digest = ZERO
    for at in range(start, end):
        digest = digest * 33 + _byte(data, at)
    digest = (digest * 0x2545F4914F6CDD1D) >> 32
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
