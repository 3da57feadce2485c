"""Reading a text line by line without holding a line of any length."""

from collections.abc import Iterator
from pathlib import Path
from typing import TextIO

from ofd_stream.errors import InputError
from ofd_stream.ontology import limits


def bounded_lines(text: TextIO, path: Path) -> Iterator[str]:
    """Yield the lines with their ends. Raises InputError at one that is too long or is no text."""
    number = 0
    while line := text.readline(limits.LINE_CHARS + 1):
        number += 1
        if len(line) > limits.LINE_CHARS:
            raise InputError(
                f"{path}, line {number}: longer than the limit of {limits.LINE_CHARS:,} "
                "characters. Check that the file has the format that its name says."
            )
        # Files joined with `cat` keep their byte-order marks.
        yield line.removeprefix("\ufeff")


def check_cells(text: TextIO, path: Path, separator: str) -> None:
    """Refuse a list or table with too many cells before any is held. Rewinds the text."""
    text.seek(0)
    cells = 0
    while chunk := text.read(limits.LINE_CHARS):
        cells += chunk.count(separator) + max(chunk.count("\n"), chunk.count("\r"))
        limits.check_entries(cells, path, "cells")
    text.seek(0)
