"""Which columns of a wide table hold names of the row's sense, when the user has not said.

A wrong column does harm: with a currency column, `Euro` is accepted as the name of twenty
countries. A missed one only costs a proposal. So a column must pass every test.
"""

import re
from collections.abc import Sequence

from ofd_stream.ontology.formats import headings

_TOLERANCE = 0.05
"""The share of a column's values that may also name another row, as homonyms do."""
_CODE_CHARS = 4
_NUMBER = re.compile(r"[-+]?[\d.,:/ -]+%?|https?://\S+|true|false|yes|no", re.IGNORECASE)


def naming_columns(
    names: Sequence[str], cells: dict[int, list[str]], owners: Sequence[object]
) -> list[int]:
    """Return the columns that name senses, the one with the preferred name first.

    `cells` holds the candidate columns, and `owners` says which rows are the same sense.
    """
    words = {column: headings.words(names[column]) for column in cells}
    # In a table that starts with `currency_code`, a currency is the sense and no attribute.
    attributes = headings.ATTRIBUTE - headings.words(names[0])
    claimed: dict[str, object] = {}
    chosen = []
    for column in sorted(cells, key=lambda column: _trust(words[column])):
        filled = [pair for pair in zip(cells[column], owners, strict=True) if pair[0]]
        if not filled or words[column] & attributes or headings.is_foreign_id(names[column]):
            continue
        if not words[column] & (headings.NAME | headings.CODE) and _are_figures(filled):
            continue
        own: dict[str, object] = {}
        clashes = sum(
            claimed.get(value, owner) != owner or own.setdefault(value, owner) != owner
            for value, owner in filled
        )
        declared = words[column] & headings.ALIAS or words[column] in ({"name"}, {"value"})
        # Names have homonyms; a code that names another row is of a rival code system.
        are_codes = sum(len(value) for value, _ in filled) <= _CODE_CHARS * len(filled)
        # Without a header the rows are likely plain lists, where a short table has homonyms too.
        allowed = max(_TOLERANCE * len(filled), words[column] == {"column"})
        if declared or clashes <= (0 if are_codes else allowed):
            claimed.update({value: owner for value, owner in own.items() if value not in claimed})
            chosen.append(column)
    return sorted(chosen, key=lambda column: (_preference(words[column]), column))


def _are_figures(filled: list[tuple[str, object]]) -> bool:
    return 2 * sum(1 for value, _ in filled if _NUMBER.fullmatch(value)) > len(filled)


def _trust(words: frozenset[str]) -> int:
    """Of two columns that disagree (AU is Australia for ISO, Austria for FIPS) the first stays."""
    return 0 if words & headings.NAME else 1 if words & headings.CODE else 2


def _preference(words: frozenset[str]) -> int:
    if words & headings.PREFERRED:
        return 0
    if words & headings.ALIAS:
        return 4
    if words & {"name", "label", "term", "value"}:
        return 1 if len(words) == 1 or words & {"en", "english"} else 2
    return 5 if words & headings.CODE else 3
