"""Cell values, and when two of them match.

A value is always a `str`, so it hashes fast and `1`, `1.0` and `true` cannot collide as they do in
a Python dict. Text is itself. A number or boolean is a NUL followed by its JSON literal, which
keeps its type and every digit; so is the rare text that starts with a NUL.
"""

import json
import unicodedata
from dataclasses import dataclass
from decimal import Decimal, InvalidOperation
from typing import TypeAlias

Value: TypeAlias = str
Cell: TypeAlias = Value | None
"""None is null or absent."""
Scalar: TypeAlias = str | bool | int | Decimal | None

TYPED = "\x00"
OPAQUE: Value = TYPED
"""A cell that is no evidence and must not be written: an array, a tombstone's fields."""

_LONGEST_PLAIN_NUMBER = 400
_quoted = json.JSONEncoder(ensure_ascii=False).encode


def from_literal(literal: str) -> Value:
    """Return the value of a JSON number or boolean, given as its source text."""
    return TYPED + literal


def from_python(item: object) -> Cell:
    """Return the cell for a decoded object. NaN is missing; what is no scalar is OPAQUE."""
    if isinstance(item, str):
        return TYPED + json.dumps(item) if item.startswith(TYPED) else item
    if item is None:
        return None
    if isinstance(item, bool):
        return TYPED + ("true" if item else "false")
    if isinstance(item, int | float | Decimal):
        number = Decimal(str(item)) if isinstance(item, float) else Decimal(item)
        if number.is_finite():
            return TYPED + str(item if isinstance(item, float) else number)
        return None if number.is_nan() else OPAQUE
    return OPAQUE


def to_python(cell: Cell) -> Scalar:
    """Invert `from_python`. A number with a fraction or an exponent comes back as a Decimal."""
    if cell is None or not cell.startswith(TYPED):
        return cell
    literal = cell[1:]
    if not literal:
        return None
    if literal[0] in '"tf':
        decoded: str | bool = json.loads(literal)
        return decoded
    try:
        return int(literal)
    except ValueError:
        pass
    try:
        return Decimal(literal)
    except InvalidOperation:  # an exponent of more than 18 digits
        return literal


def to_json(value: Value) -> str:
    """Return the JSON text that writes `value` into a record."""
    return value[1:] if value.startswith(TYPED) else _quoted(value)


def to_text(value: Value) -> str:
    """Return the value as a person or a CSV file shows it."""
    if not value.startswith(TYPED):
        return value
    return str(json.loads(value[1:])) if value.startswith('"', 1) else value[1:]


def _canonical(value: Value) -> str:
    """Return a typed value's text, with equal numbers (1.10, 1.1, 11e-1) spelled alike."""
    number = to_python(value)
    if not isinstance(number, Decimal) or abs(number.adjusted()) > _LONGEST_PLAIN_NUMBER:
        return to_text(value)
    text = f"{number:f}"
    return text.rstrip("0").rstrip(".") if "." in text else text


@dataclass(frozen=True, slots=True)
class Matching:
    """How one field's values are compared, and which of them mean "missing"."""

    fold_case: bool = False
    fold_whitespace: bool = False
    placeholders: frozenset[str] = frozenset()

    def key(self, value: Value) -> str:
        """Return the text that matching values share. The number 7 matches the text "7"."""
        if value.startswith(TYPED):
            value = _canonical(value)
        if self.fold_case:
            value = value.casefold()
        if self.fold_whitespace:
            value = " ".join(value.split())
        return value if value.isascii() else unicodedata.normalize("NFC", value)

    def is_missing(self, cell: Cell) -> bool:
        """Tell whether the cell is null, absent, empty or a placeholder. OPAQUE is not."""
        if not cell:
            return True
        if not self.placeholders and not self.fold_whitespace:
            return False
        key = self.key(cell)
        return cell != OPAQUE and (not key or any(key == self.key(p) for p in self.placeholders))

    def is_evidence(self, cell: Cell) -> bool:
        """Tell whether the cell can place a record in a class or vote in one."""
        return cell != OPAQUE and not self.is_missing(cell)


EXACT = Matching()
