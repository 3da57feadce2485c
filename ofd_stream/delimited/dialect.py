"""How one CSV file separates and quotes its cells, and how to change one of them in place."""

import csv
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Literal, Protocol

from ofd_stream.limits import MAX_RECORD_BYTES

# The module's own limit, 128 KiB a cell, is global; raising it harms no other user.
csv.field_size_limit(max(csv.field_size_limit(), MAX_RECORD_BYTES))


class Reader(Protocol):
    @property
    def line_num(self) -> int: ...

    def __iter__(self) -> Iterator[list[str]]: ...

    def __next__(self) -> list[str]: ...


@dataclass(frozen=True)
class Dialect:
    delimiter: str = ","
    quoting: Literal["doubled", "backslash", "none"] = "doubled"
    """How a quote inside a quoted cell is written; `none` if quotes are ordinary characters."""
    padded: bool = False
    """Spaces after a delimiter are layout and not data, as in `a, b`."""

    def reader(self, lines: Iterable[str]) -> Reader:
        """Return a reader that raises `csv.Error` at a misplaced quote."""
        return csv.reader(
            lines,
            delimiter=self.delimiter,
            quoting=csv.QUOTE_NONE if self.quoting == "none" else csv.QUOTE_MINIMAL,
            escapechar="\\" if self.quoting == "backslash" else None,
            skipinitialspace=self.padded,
            strict=True,
        )

    @cached_property
    def _cell(self) -> re.Pattern[str]:
        bare = rf"[^{re.escape(self.delimiter)}\r\n]*+"
        body = {
            "doubled": rf'"(?:[^"]++|"")*+"|{bare}',
            "backslash": rf'"(?:[^"\\]++|\\.|"")*+"|(?:\\.|[^{re.escape(self.delimiter)}\r\n])*+',
            "none": bare,
        }[self.quoting]
        return re.compile(f"{' *+' if self.padded else ''}({body})", re.DOTALL)

    def span(self, row: str, position: int) -> tuple[int, int]:
        """Return where a cell of a well-formed row is, quotes included."""
        start = end = -1
        for _ in range(position + 1):
            cell = self._cell.match(row, end + 1)
            assert cell is not None  # the pattern matches the empty string
            start, end = cell.span(1)
        return start, end

    def write(self, text: str, quoted: bool) -> str | None:
        """Return a cell for the file, in quotes if it had or needs them; None if it cannot."""
        breaks_row = self.delimiter in text or "\n" in text or "\r" in text
        needs_quotes = breaks_row or (self.padded and text.startswith(" "))
        if self.quoting == "none":
            return None if needs_quotes else text
        if self.quoting == "backslash":
            escaped = text.replace("\\", "\\\\").replace('"', '\\"')
        else:
            escaped = text.replace('"', '""')
        return f'"{escaped}"' if quoted or needs_quotes or escaped != text else text
