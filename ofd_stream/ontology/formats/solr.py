"""Solr and Elasticsearch synonym files.

`a, b, c` is one sense. `a, b => c, d` rewrites a and b to both c and d, which makes a and b match
either but does not make c match d. So each term on a right side has a sense, which holds all that
is rewritten to it.
"""

import re
from typing import TextIO

from ofd_stream.errors import InputError
from ofd_stream.ontology.formats.lines import bounded_lines, check_cells
from ofd_stream.ontology.ids import for_groups, from_names
from ofd_stream.ontology.terms import Terms

_TOKEN = re.compile(r"\\.?|=>|,|[^\\=,]+|=")


def read_solr(text: TextIO, terms: Terms) -> None:
    check_cells(text, terms.source.path, ",")
    groups: list[list[str]] = []
    for number, line in enumerate(bounded_lines(text, terms.source.path), 1):
        line = line.strip()
        if not line or line.startswith(("#", "```")):
            continue
        sides = [[name for name in map(str.strip, side) if name] for side in _split(line)]
        if len(sides) == 1:
            groups += filter(None, sides)
        elif len(sides) == 2 and all(sides):
            for target in sides[1]:
                term = from_names([target])
                for name in (target, *sides[0]):
                    terms.synonym(term, name)
        else:
            raise InputError(
                f"{terms.source.path}, line {number}: a mapping has one `=>` with terms on both "
                r"sides. Write `\=>` for an arrow within a term."
            )
    if not terms and not terms.source.format and all(len(group) == 1 for group in groups):
        # Prose, a word list or lists with another separator would load, and explain nothing.
        if groups:
            raise InputError(
                f"{terms.source.path}: no line lists two synonyms. Separate them with commas, or "
                "name the file's format with the option `format`."
            )
        return
    for term, group in zip(for_groups(groups), groups, strict=True):
        for name in group:
            terms.synonym(term, name)


def _split(line: str) -> list[list[str]]:
    """Return the terms on each side of the arrows. A backslash makes the next character plain."""
    if "\\" not in line:
        return [side.split(",") for side in line.split("=>")]
    sides: list[list[list[str]]] = [[[]]]
    for token in _TOKEN.findall(line):
        if token == "=>":
            sides.append([[]])
        elif token == ",":
            sides[-1].append([])
        else:
            sides[-1][-1].append(token.removeprefix("\\"))
    return [["".join(pieces) for pieces in side] for side in sides]
