"""The role of each column of a table: from the source's options, else its headings and cells."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from ofd_stream.errors import InputError
from ofd_stream.names import match_name
from ofd_stream.ontology.formats import headings
from ofd_stream.ontology.formats.columns import naming_columns
from ofd_stream.ontology.source import OntologySource

_SERIAL = re.compile(r"[A-Za-z_:-]{0,12}\d+|https?://\S+")
_LIST_MARKS = "|;"


@dataclass
class Layout:
    """Columns by position. Rows with the same `sense` cell are one sense."""

    sense: int | None = None
    synonyms: list[int] = field(default_factory=list)
    scheme: int | None = None
    parent: int | None = None
    language: int | None = None
    separators: dict[int, str] = field(default_factory=dict)
    guessed: bool = False
    """Whether the user should be told, because the headings did not settle it."""


def find_layout(names: list[str], rows: Sequence[list[str]], source: OntologySource) -> Layout:
    """Return the layout. `rows` are as wide as `names`."""

    def role(given: str | None, fits: Callable[[str], bool]) -> int | None:
        if given:
            return _position(given, names, source)
        return next((i for i, name in enumerate(names) if fits(name)), None)

    layout = Layout(
        role(source.id_column, headings.is_id),
        [_position(name, names, source) for name in source.columns],
        role(None, headings.is_scheme),
        role(source.parent_column, headings.is_parent),
        role(None, headings.is_language),
    )
    taken = {layout.sense, layout.scheme, layout.parent, layout.language}
    cells = {
        column: values
        for column in layout.synonyms or range(len(names))
        if column in layout.synonyms or column not in taken
        if any(values := [row[column].strip() for row in rows])
    }
    if not cells:
        raise InputError(f"{source.path} has no column with values beside its ids. Add one.")
    if layout.sense is not None and len(cells) == 1 and not layout.synonyms:
        layout.synonyms = list(cells)
    elif layout.sense is None and len(cells) > 1 and _is_long(cells, source):
        if not source.format:
            _refuse_attributes([names[column] for column in cells], source)
        _pair(layout, names, cells)
    elif not layout.synonyms:
        _choose(layout, names, rows, cells, source)
    if layout.sense is None:
        # A code outlasts a name, and neither should depend on the order of the columns.
        codes = [c for c in layout.synonyms if headings.words(names[c]) & headings.CODE]
        keys = (c for c in (*codes, *layout.synonyms) if c in cells and _is_key(cells[c]))
        layout.sense = next(keys, None)
    for column in layout.synonyms:
        if source.list_separator:
            layout.separators[column] = source.list_separator
        elif headings.words(names[column]) & headings.PLURAL:
            _find_separator(layout, column, cells.get(column, []))
    return layout


def _position(name: str, names: list[str], source: OntologySource) -> int:
    found = match_name(name, names, str(source.path))
    if names.count(found) > 1:
        raise InputError(f"{source.path} has several columns called {found!r}. Rename them.")
    return names.index(found)


def _is_long(cells: dict[int, list[str]], source: OntologySource) -> bool:
    if source.format:
        return source.format == "long-csv"
    return len(cells) == 2 and not source.columns


def _is_key(values: list[str]) -> bool:
    return all(values) and len(set(values)) == len(values)


def _refuse_attributes(pair: list[str], source: OntologySource) -> None:
    """`country, currency` has the shape of a long table, and would make France a German name."""
    left, right = map(headings.words, pair)
    if (right - left) & headings.ATTRIBUTE or (
        (left - right) & headings.ATTRIBUTE and not right & (headings.ALIAS | headings.CODE)
    ):
        raise InputError(
            f"{source.path}: {pair[0]!r} and {pair[1]!r} do not look like names of one thing. If "
            "they are, list them in the option `columns`."
        )


def _pair(layout: Layout, names: list[str], cells: dict[int, list[str]]) -> None:
    """Lay out two columns, one of which groups the other: `country, alias` or `from, to`."""
    first, second = list(cells)[:2]
    left, right = headings.words(names[first]), headings.words(names[second])
    if left & headings.PREFERRED or right & headings.ALIAS:
        swap = False
    elif right & headings.PREFERRED or left & headings.ALIAS or right & headings.CODE:
        swap = not left & headings.CODE
    else:
        swap = headings.is_foreign_id(names[second]) or (
            _is_key(cells[first]) and all(cells[second]) and not _is_key(cells[second])
        )
    sense, value = (second, first) if swap else (first, second)
    is_name = headings.words(names[sense]) & (headings.NAME | headings.CODE)
    is_serial = headings.is_foreign_id(names[sense]) or all(map(_SERIAL.fullmatch, cells[sense]))
    layout.sense, layout.guessed = sense, True
    layout.synonyms = layout.synonyms or ([sense, value] if is_name or not is_serial else [value])


def _choose(
    layout: Layout,
    names: list[str],
    rows: Sequence[list[str]],
    cells: dict[int, list[str]],
    source: OntologySource,
) -> None:
    if layout.sense is None and cells.get(0) and all(cells[0]):
        # A long table with further columns: `drug_id, name, added` or `country, alias, source`.
        first, *rest = map(headings.words, names)
        naming = [words for words in rest if words & (headings.NAME | headings.CODE)]
        heads_aliases = naming and all(words & headings.ALIAS for words in naming)
        if not first & (headings.ALIAS | headings.ATTRIBUTE) and (
            headings.is_foreign_id(names[0]) or heads_aliases
        ):
            layout.sense = 0
    owners: Sequence[object] = range(len(rows))
    if layout.sense is not None:
        owners = [row[layout.sense].strip() for row in rows]
    layout.synonyms, layout.guessed = naming_columns(names, cells, owners), True
    if not layout.synonyms:
        raise InputError(
            f"{source.path}: no column holds names that tell its rows apart. Say which hold "
            "synonyms with the option `columns`, and which names the sense with `id_column`."
        )


def _find_separator(layout: Layout, column: int, values: list[str]) -> None:
    """A column headed `synonyms` holds lists. Commas may be part of a name, so they need asking."""
    for mark in _LIST_MARKS:
        if any(mark in value for value in values):
            layout.separators[column], layout.guessed = mark, True
            return
    layout.guessed |= any("," in value for value in values)
