"""Finding a table's header under any title, and naming its columns."""

from collections import Counter
from collections.abc import Sequence

from ofd_stream.errors import InputError
from ofd_stream.limits import MAX_COLUMNS
from ofd_stream.names import match_name

_LONGEST_TITLE = 30


def is_blank(cells: Sequence[str]) -> bool:
    return not any(map(str.strip, cells))


def usual_width(rows: Sequence[Sequence[str]]) -> int:
    """Return the commonest number of cells. A tie goes to the wider, as titles are narrow."""
    widths = Counter(map(len, rows))
    return max(widths, key=lambda width: (widths[width], width))


def _filled(cells: Sequence[str]) -> int:
    return sum(map(bool, map(str.strip, cells)))


def recurs(rows: Sequence[Sequence[str]]) -> bool:
    """Tell whether a cell of the first row comes again in its column, as a name seldom does."""
    first = rows[0]
    others = (row for row in rows[1:] if len(row) == len(first) and row != first)
    below = (zip(first, row, strict=True) for row in others)
    return any(name == cell and name.strip() for pairs in below for name, cell in pairs)


def _starts_table(rows: Sequence[Sequence[str]], width: int) -> bool:
    """Tell whether the first row could be nothing but the header of the rows below it."""
    names = {cell.strip() for cell in rows[0] if any(map(str.isalpha, cell))}
    return len(rows) > 1 and len(rows[0]) == len(names) == width and not recurs(rows)


def find_header(rows: Sequence[Sequence[str]]) -> int:
    """Return the index of the header among the first rows, none of which is blank.

    A row is a title or a note if it fills at most half as many cells as the fullest early row.
    So is one of another width than the table, if it is a comment or a sure header follows it.
    """
    width = usual_width(rows)
    early = rows[: _LONGEST_TITLE + 1]
    fullest = max((_filled(row) for row in early if len(row) == width), default=1)
    for index, row in enumerate(early[:-1]):
        filled = _filled(row)
        is_note = width not in (len(row), filled) and _starts_table(rows[index + 1 :], width)
        is_comment = row[0].startswith("#") and len(row) != width
        has_unnamed_index = len(row) == width == 2 and not row[0].strip()
        # A header with many unnamed columns has data right below it, and a title has not.
        is_sparse = len(row) == width and filled > 1 and recurs(rows[index + 1 :])
        is_full = filled * 2 > fullest or has_unnamed_index or is_sparse
        if is_full and not is_note and not is_comment:
            return index
    return len(early) - 1 if len(rows) <= _LONGEST_TITLE else 0


def check_width(width: int, place: str) -> None:
    if width > MAX_COLUMNS:
        raise InputError(f"{place} has more columns than the limit of {MAX_COLUMNS:,}.")


def column_names(header: Sequence[str]) -> list[str]:
    """Return distinct names. A column without a name of its own is known by its position."""
    names = [cell.strip().lstrip("\ufeff") for cell in header]
    names = [name or f"column{position}" for position, name in enumerate(names, 1)]
    while len(counts := Counter(names)) < len(names):
        names = [
            name if counts[name] == 1 else f"{name} (column{position})"
            for position, name in enumerate(names, 1)
        ]
    return names


def positions(fields: Sequence[str] | None, names: Sequence[str], place: str) -> dict[str, int]:
    """Return each field's column, or every column. Raises InputError unless there is just one."""
    index = {name: position for position, name in enumerate(names)}
    if fields is None:
        return index
    found: dict[int, str] = {}
    for field in dict.fromkeys(fields):
        twins = [name for name in names if name.startswith(f"{field} (column")]
        if len(twins) > 1 and field not in index:
            choices = " or ".join(map(repr, twins))
            raise InputError(f"{place} has several columns named {field!r}. Write {choices}.")
        position = index[match_name(field, index, place)]
        if position in found:
            raise InputError(
                f"{place}: {found[position]!r} and {field!r} are the same column. "
                "Spell it one way in all rules."
            )
        found[position] = field
    return {field: position for position, field in found.items()}
