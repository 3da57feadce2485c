"""Rules as text: `a, b -> c`, one a line, with `#` comments.

`a -> b, c` stands for two rules. A field name that holds a comma, `#` or an arrow goes in double
quotes, with a quote inside it doubled.
"""

import re
from collections.abc import Iterable

from ofd_stream.errors import InputError
from ofd_stream.rules.rule import Rule

# `bare` is not possessive: before Python 3.11.5 such a repeat swallows what a lookahead refused.
_TOKEN = re.compile(
    r'(?P<quoted>"(?:[^"]|"")*+")|(?P<arrow>->|=>|→|⇒)|(?P<comma>,)|(?P<comment>#.*)'
    r'|(?P<bare>(?:(?!->|=>)[^",#→⇒])+)|(?P<stray>")',
    re.DOTALL,
)


def parse_rule(text: str) -> Rule:
    """Parse exactly one rule. Raises InputError."""
    rules = parse_rules([text])
    if len(rules) != 1:
        raise InputError(f"expected one rule such as 'code -> country', found {text!r}")
    return rules[0]


def parse_rules(lines: Iterable[str], source: str | None = None) -> list[Rule]:
    """Parse lines into distinct rules. Raises InputError that lists every bad line."""
    rules: list[Rule] = []
    faults = []
    for number, line in enumerate(lines, 1):
        try:
            rules += _parse_line(line)
        except ValueError as fault:
            place = f"{source}, line {number}" if source else "rule"
            faults.append(f"{place}: {line.strip()[:200]!r} {fault}")
    if faults:
        more = [f"and {len(faults) - 10} more"] if len(faults) > 10 else []
        raise InputError("\n".join([*faults[:10], *more, "Write a rule as 'a, b -> c'."]))
    return list(dict.fromkeys(rules))


def _parse_line(line: str) -> list[Rule]:
    sides: list[list[list[str]]] = [[[]]]
    for token in _TOKEN.finditer(line):
        kind, text = token.lastgroup, token.group()
        if kind == "stray":
            raise ValueError("has an unclosed quote")
        if kind == "arrow":
            sides.append([[]])
        elif kind == "comma":
            sides[-1].append([])
        elif kind == "quoted":
            sides[-1][-1].append(text[1:-1].replace('""', '"'))
        elif kind == "bare" and text.strip():
            sides[-1][-1].append(text.strip())
    if sides == [[[]]]:
        return []
    if len(sides) != 2:
        raise ValueError("has no arrow" if len(sides) == 1 else "has more than one arrow")
    antecedent = () if sides[0] == [[]] else _names(sides[0])
    consequents = _names(sides[1])
    if both := set(antecedent) & set(consequents):
        raise ValueError(f"has {min(both)!r} on both sides, so it always holds")
    return [Rule(antecedent, consequent) for consequent in consequents]


def _names(side: list[list[str]]) -> tuple[str, ...]:
    if any(not parts for parts in side):
        raise ValueError("lacks a field name")
    if any(len(parts) > 1 for parts in side):
        raise ValueError("has a field name that is only partly quoted")
    return tuple(parts[0] for parts in side)
