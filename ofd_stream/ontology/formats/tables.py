"""CSV and TSV. A long table has a row for each synonym and a wide one a row for each sense; both
are read as "these columns hold synonyms, and rows with the same id are one sense".
"""

import csv
import logging
import unicodedata
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import islice
from typing import TextIO

from ofd_stream.delimited.header import check_width, is_blank, usual_width
from ofd_stream.delimited.sniffing import Sniffed, sniff
from ofd_stream.errors import InputError
from ofd_stream.ontology import limits
from ofd_stream.ontology.formats.headings import FORMAT_COLUMN, is_header
from ofd_stream.ontology.formats.layout import Layout, find_layout
from ofd_stream.ontology.formats.lines import bounded_lines, check_cells
from ofd_stream.ontology.formats.spreadsheet import unprotect
from ofd_stream.ontology.ids import for_groups, qualify
from ofd_stream.ontology.source import OntologySource
from ofd_stream.ontology.terms import EXPORT_FORMAT, Terms

_log = logging.getLogger(__name__)


@dataclass
class _Grid:
    names: list[str]
    has_header: bool
    rows: list[list[str]]
    lines: list[int]


def read_table(text: TextIO, terms: Terms) -> None:
    source = terms.source
    grid = _read_grid(text, source)
    if not grid.rows:
        return
    layout = _lists(grid, source)
    for row in grid.rows:
        row += [""] * (len(grid.names) - len(row))
    if FORMAT_COLUMN in grid.names:
        column = grid.names.index(FORMAT_COLUMN)
        for version in {row[column].strip() for row in grid.rows}:
            terms.mark_exported(version or EXPORT_FORMAT)  # rows added by hand have none
        source = source.model_copy(update={"columns": ("value",)})
    layout = layout or find_layout(grid.names, grid.rows, source)
    if layout.guessed:
        _announce(layout, grid, source)
    for row in grid.rows:
        row[:] = map(unprotect if terms.exported else str.strip, row)
    _fill(grid, layout, terms)


def _sniff(text: TextIO, source: OntologySource, header: bool) -> Sniffed:
    text.seek(0)
    lines, name = bounded_lines(text, source.path), str(source.path)
    option = "the option `delimiter`"
    return sniff(lines, name, delimiter=source.delimiter, header=header, option=option)


def _read_grid(text: TextIO, source: OntologySource) -> _Grid:
    path = source.path
    sniffed = _sniff(text, source, source.header is not False)
    has_header = source.header
    if has_header is None:
        named = [*source.columns, *filter(None, (source.id_column, source.parent_column))]
        has_header = is_header(sniffed.header) or not all(n.startswith("column") for n in named)
        if not has_header:
            sniffed = _sniff(text, source, header=False)
    check_cells(text, path, sniffed.dialect.delimiter)
    grid = _Grid([cell.strip() for cell in sniffed.header], has_header, [], [])
    reader = sniffed.dialect.reader(islice(bounded_lines(text, path), sniffed.skip, None))
    line = sniffed.skip + 1
    try:
        for row in reader:
            is_comment = len(row) == 1 and row[0].startswith(("#", "```"))
            if not is_blank(row) and not is_comment and row != sniffed.header:
                grid.rows.append(row)
                grid.lines.append(line)
            line = sniffed.skip + reader.line_num + 1
    except csv.Error as error:
        raise InputError(f"{path}, line {line}: {error}. Check this row's quotes.") from None
    if not has_header:
        width = max(map(len, grid.rows), default=0)
        check_width(width, str(path))
        grid.names = [f"column{position}" for position in range(1, width + 1)]
    limits.check_entries(len(grid.rows) * len(grid.names), path, "cells")
    return grid


def _lists(grid: _Grid, source: OntologySource) -> Layout | None:
    """Return the layout of rows that are bare lists of synonyms. In any other table a row with a
    cell too many is refused: `KR,Korea, Republic of` must not load as `Korea`.
    """
    width = len(grid.names) if grid.has_header else usual_width(grid.rows)
    if not grid.has_header and not source.columns and any(len(r) != width for r in grid.rows):
        repeats = len({row[0] for row in grid.rows}) < len(grid.rows)
        if source.format == "wide-csv" or not (source.format or (width == 2 and repeats)):
            return Layout(None, list(range(len(grid.names))), guessed=True)
    for line, row in zip(grid.lines, grid.rows, strict=True):
        if len(row) > width and not is_blank(row[width:]):
            raise InputError(
                f"{source.path}, line {line}: {len(row)} cells in a table of {width} columns. Put "
                "a value that holds the separator in double quotes."
            )
    return None


def _announce(layout: Layout, grid: _Grid, source: OntologySource) -> None:
    def named(column: int) -> str:
        mark = layout.separators.get(column)
        return repr(grid.names[column][:60]) + (f" (split at {mark!r})" if mark else "")

    more = len(layout.synonyms) - 40
    _log.warning(
        "%s%s: synonyms are read from %s%s; %s. The options `columns`, `id_column`, "
        "`list_separator` and `header` change this",
        source.path,
        "" if grid.has_header else " seems to have no header",
        ", ".join(map(named, layout.synonyms[:40])),
        f" and {more} more" if more > 0 else "",
        "each row is a sense" if layout.sense is None else f"senses go by {named(layout.sense)}",
    )


def _values(row: list[str], layout: Layout) -> Iterator[str]:
    for column in layout.synonyms:
        mark = layout.separators.get(column)
        yield from filter(None, map(str.strip, row[column].split(mark)) if mark else [row[column]])


def _sense_ids(grid: _Grid, layout: Layout, terms: Terms) -> list[str]:
    if layout.sense is None:
        return for_groups([list(_values(row, layout)) for row in grid.rows])
    ids = [row[layout.sense] for row in grid.rows]
    if not terms.exported:
        ids = [unicodedata.normalize("NFC", sense_id) for sense_id in ids]
    for line, row, sense_id in zip(grid.lines, grid.rows, ids, strict=True):
        if not sense_id and any(_values(row, layout)):
            raise InputError(
                f"{terms.source.path}, line {line}: {grid.names[layout.sense]!r} is empty, so this "
                "row belongs to no sense. Fill the cell in every row."
            )
    return ids


def _fill(grid: _Grid, layout: Layout, terms: Terms) -> None:
    ids = _sense_ids(grid, layout, terms)
    schemes: defaultdict[str, set[str]] = defaultdict(set)
    if layout.scheme is not None:
        for sense_id, row in zip(ids, grid.rows, strict=True):
            if row[layout.scheme]:
                schemes[sense_id].add(row[layout.scheme])

    def resolve(sense_id: str, scheme: str) -> str:
        """Sense 1 of the FDA is not sense 1 of the MoH. A sense with one scheme may omit it."""
        known = schemes.get(sense_id)
        if not known or terms.exported:
            return sense_id
        return qualify(min(known) if len(known) == 1 else scheme, sense_id)

    for sense_id, row in zip(ids, grid.rows, strict=True):
        scheme = "" if layout.scheme is None else row[layout.scheme]
        term = resolve(sense_id, scheme)
        if scheme:
            terms.schemes.setdefault(term, scheme)
        if layout.language is None or terms.wants(row[layout.language]):
            for value in _values(row, layout):
                terms.synonym(term, value)
        if layout.parent is not None and (cell := row[layout.parent]):
            mark = terms.source.list_separator or "|"
            listed = map(str.strip, unicodedata.normalize("NFC", cell).split(mark))
            for parent in [cell] if terms.exported else filter(None, listed):
                terms.parent(term, resolve(parent, scheme))
