"""Sense refinement for a window: its outliers' records tie classes of one consequent together."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from itertools import combinations

from ofd_stream.engine.inquiry import Inquiry, Rounds
from ofd_stream.engine.messages import ClassKey
from ofd_stream.engine.tally import RuleTally
from ofd_stream.engine.window import NONE, Window
from ofd_stream.repair.refinement import refine
from ofd_stream.rules.rule import Rule
from ofd_stream.values import Value

_Class = tuple[Rule, ClassKey]


def refine_senses(window: Window, tallies: Sequence[RuleTally], inquiry: Inquiry) -> Rounds:
    """Let classes whose rules share a consequent take each other's senses where that is cheaper.

    It takes up to two rounds; none for a field without an ontology, where a value has one sense.
    """
    groups: dict[str, list[RuleTally]] = defaultdict(list)
    for tally in tallies:
        if len(window.plan.ontology(tally.rule.consequent)):
            groups[tally.rule.consequent].append(tally)
    cells = {name: _cells(group, inquiry) for name, group in groups.items() if len(group) > 1}
    yield from inquiry.ask(
        (*member, value)
        for shared in cells.values()
        for value, members in shared
        for member in members
    )
    senses: dict[_Class, str] = {}
    for name, shared in cells.items():
        senses |= _reassignments(shared, inquiry, window, name)
    yield from inquiry.assign(senses)


def _cells(
    group: Sequence[RuleTally], inquiry: Inquiry
) -> Counter[tuple[Value, tuple[_Class, ...]]]:
    """Count the window's outlying cells by their value and the classes that they lie in."""
    rows = {
        row: value
        for tally in group
        for _, value, found in tally.suspects(inquiry.verdicts[tally.rule])
        if value
        for row in found
    }
    cells: Counter[tuple[Value, tuple[_Class, ...]]] = Counter()
    for row, value in rows.items():
        codes = ((tally, tally.classes.codes[row]) for tally in group)
        cells[
            value, tuple((t.rule, t.classes.keys[code]) for t, code in codes if code != NONE)
        ] += 1
    return cells


def _reassignments(
    cells: Mapping[tuple[Value, tuple[_Class, ...]], int],
    inquiry: Inquiry,
    window: Window,
    name: str,
) -> dict[_Class, str]:
    overlaps: dict[tuple[_Class, _Class], Counter[Value]] = defaultdict(Counter)
    for (value, members), count in cells.items():
        known = [(rule, key) for rule, key in members if key in inquiry.verdicts[rule]]
        for pair in combinations(known, 2):
            overlaps[pair][value] += count
    verdicts = {
        member: inquiry.verdicts[member[0]][member[1]] for pair in overlaps for member in pair
    }
    counts = {member: {**v.accepted, **v.outliers} for member, v in verdicts.items()}
    senses = {member: verdict.sense for member, verdict in verdicts.items()}
    return refine(counts, senses, overlaps, window.plan.ontology(name))
