"""Working out the dialect and the header of delimited text from its first lines."""

import csv
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

from ofd_stream.delimited.dialect import Dialect
from ofd_stream.delimited.header import check_width, find_header, is_blank, recurs, usual_width
from ofd_stream.errors import InputError
from ofd_stream.limits import MAX_COLUMNS, MIB

_DELIMITERS = "\t,;|"
_SAMPLE_ROWS = 200
_EXCEL_HINT = re.compile(r'"?sep=([\t,;|:])"?[,;\t]*\s*', re.IGNORECASE)


@dataclass(frozen=True, slots=True)
class Sniffed:
    dialect: Dialect
    header: list[str]
    """A cell for each column; all empty if the text has no header."""
    header_line: int
    """Counted from 1."""
    skip: int
    """The number of lines before the first record."""
    has_title: bool


class _Row(NamedTuple):
    start: int
    end: int
    cells: list[str]


class _Reading:
    """The sample as one dialect reads it."""

    def __init__(self, dialect: Dialect, lines: list[str], start: int, find: bool) -> None:
        self.dialect = dialect
        self.rows: list[_Row] = []
        self.errors = 0
        while start < len(lines) and self.errors < _SAMPLE_ROWS:
            base, reader = start, dialect.reader(lines[start:])
            try:
                for cells in reader:
                    if not is_blank(cells):
                        self.rows.append(_Row(start, base + reader.line_num, cells))
                    start = base + reader.line_num
                    if len(self.rows) == _SAMPLE_ROWS:
                        break
                break
            except csv.Error:
                self.errors += 1
                start += 1
        table = [row.cells for row in self.rows]
        self.top = find_header(table) if find and table else 0
        self.body = table[self.top :]
        self.width = usual_width(self.body) if table else 0
        self.regular = sum(len(cells) == self.width for cells in self.body)

    @property
    def is_even(self) -> bool:
        return self.width > 1 and not self.errors and self.regular == len(self.body)

    @property
    def is_flawless(self) -> bool:
        return self.is_even and not self.top

    @property
    def merit(self) -> tuple[bool, bool, bool, int]:
        """A flawless reading wins; after that, the one that accounts for most delimiters."""
        heads_table = self.width > 1 and abs(len(self.body[0]) - self.width) <= 1
        has_names = not self.top or not recurs(self.body)
        return self.is_flawless, heads_table, has_names, self.regular * (self.width - 1)


def sniff(
    lines: Iterable[str],
    name: str,
    *,
    delimiter: str | None = None,
    header: bool = True,
    header_line: int | None = None,
    option: str = "--delimiter",
) -> Sniffed:
    """Read the first of the lines, which have their ends.

    Raises InputError if there is no table, or if `option` must settle between two delimiters.
    """
    start = (header_line or 1) - 1
    sample = _sample(lines, start)
    if sample and not header_line and (hint := _EXCEL_HINT.fullmatch(sample[0])):
        start, delimiter = 1, delimiter or hint[1]
    readings = _readings(name, sample, start, header and not header_line, delimiter)
    rivals = [reading for reading in readings if reading.is_flawless]
    if len(rivals) > 1 and rivals[0].dialect.delimiter != "\t":  # tabs in step are no accident
        choices = " or ".join(repr(rival.dialect.delimiter) for rival in rivals)
        raise InputError(f"{name} could be separated by {choices}. Choose with {option}.")
    reading = rivals[0] if rivals else max(readings, key=lambda reading: reading.merit)
    if not reading.rows:
        where = f" from line {header_line} on" if header_line else ""
        raise InputError(f"{name} has no rows{where}: it is empty, or a quote is not closed.")
    check_width(max(reading.width, len(reading.body[0])), name)
    if not header:
        return Sniffed(reading.dialect, [""] * reading.width, 0, start, has_title=False)
    top = reading.rows[reading.top]
    has_title = any(line.strip(_DELIMITERS + '" \r\n') for line in sample[start : top.start])
    return Sniffed(reading.dialect, _fit(top.cells, reading), top.start + 1, top.end, has_title)


def _sample(lines: Iterable[str], start: int) -> list[str]:
    sample: list[str] = []
    size = filled = 0
    for line in lines:
        if filled and len(line) > MIB:
            break
        sample.append(line if len(sample) >= start else "")
        size += len(sample[-1])
        filled += bool(sample[-1].strip())
        if filled > 2 * _SAMPLE_ROWS or (size > MIB and (filled > 1 or len(sample) > MIB)):
            break
    return sample


def _readings(
    name: str, lines: list[str], start: int, find: bool, given: str | None
) -> list[_Reading]:
    text = "".join(lines[start:])
    delimiters = given or [d for d in _DELIMITERS if d in text] or ","
    first = next((line for line in lines[start:] if not line.isspace()), "")
    if len(first) > MAX_COLUMNS:  # refused before it becomes millions of cells
        check_width(max(map(first.count, delimiters)) + 1, name)
    return [_best_quoting(delimiter, lines, start, find, text) for delimiter in delimiters]


def _best_quoting(delimiter: str, lines: list[str], start: int, find: bool, text: str) -> _Reading:
    reading = _Reading(Dialect(delimiter), lines, start, find)
    if delimiter != " " and f"{delimiter} " in text:
        # Padding is layout only if the header has it after every delimiter.
        header = reading.body[0][1:] if reading.body else []
        if header and all(cell.startswith(" ") for cell in header):
            reading = _Reading(Dialect(delimiter, padded=True), lines, start, find)
    if reading.errors and '\\"' in text:
        escaped = _Reading(replace(reading.dialect, quoting="backslash"), lines, start, find)
        if not escaped.errors and escaped.regular > reading.regular:
            return escaped
    if reading.errors and delimiter == "\t":
        bare = _Reading(replace(reading.dialect, quoting="none"), lines, start, find)
        if bare.is_even and not any(cell.startswith('"') for cell in bare.body[0]):
            return bare
    return reading


def _fit(header: list[str], reading: _Reading) -> list[str]:
    """Allow for a delimiter that ends every row but not the header, or the header alone."""
    rows = reading.body[1:]
    if any(len(cells) == len(header) for cells in rows):
        return header
    if len(header) > reading.width and is_blank(header[reading.width :]):
        return header[: reading.width]
    usual = (cells for cells in rows if len(cells) == reading.width)
    if len(header) < reading.width and all(is_blank(cells[len(header) :]) for cells in usual):
        return header + [""] * (reading.width - len(header))
    return header
