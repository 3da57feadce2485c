"""The true front of a small component, by scipy's integer programming (HiGHS).

The heuristic fixes the senses and then searches insertions. This chooses senses, insertions and
cell changes together, once for each number of insertions. A class may take any sense that one of
its values has, or that the heuristic gave it. Rules that chain are left to the heuristic.
"""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ofd_stream.repair.candidates import Candidates, Edit, Insertion
from ofd_stream.repair.chase import suitable_value
from ofd_stream.repair.classes import NO_CLASS, Classes, group_rows
from ofd_stream.repair.components import Component, connected
from ofd_stream.repair.interpretation import Node
from ofd_stream.values import Value

MOST_VARIABLES = 1_000
MOST_INSERTIONS = 20
_MOST_BRANCHES = 2_000


class _Group(NamedTuple):
    """Records with the same value in the same classes."""

    rows: list[int]
    value: Value
    nodes: list[Node]


def solve_small(
    rules: Sequence[Classes], edits: Sequence[Edit], candidates: Candidates
) -> tuple[list[Component], list[Edit]]:
    """Return the components of one consequent that were solved, and the edits of all others."""
    groups = _groups(rules)
    nodes = dict.fromkeys(node for group in groups for node in group.nodes)
    choices = {node: _choices(rules[node[0]], node[1], candidates) for node in nodes}
    edit_of = {row: edit for edit in edits for row in edit.rows}

    def links(group: _Group) -> Iterator[Hashable]:
        yield from group.nodes
        for r, class_id in group.nodes:
            for sense in choices[r, class_id]:
                if sense not in rules[r].ontology.senses_of(group.value):
                    yield candidates.insertion(rules[r], sense, group.value)
        for row in group.rows:
            yield from edit_of[row].needs if row in edit_of else ()

    solved: list[Component] = []
    unsolved: list[Edit] = []
    for members in connected(groups, map(links, groups)):
        own = [
            edit_of[r] for g in members for r in g.rows if r in edit_of and edit_of[r].rows[0] == r
        ]
        if not own:
            continue
        variables = sum(len(choices[node]) or MOST_VARIABLES for g in members for node in g.nodes)
        insertions = len({insertion for edit in own for insertion in edit.needs})
        small = variables < MOST_VARIABLES and insertions <= MOST_INSERTIONS
        if small and (front := _Program(rules, members, choices, candidates).front()):
            solved.append(front)
        else:
            unsolved += own
    return solved, unsolved


def _groups(rules: Sequence[Classes]) -> list[_Group]:
    column = rules[0].column
    ids = [*(classes.of_row for classes in rules), column.codes.astype(np.int64)]
    of_row, firsts = group_rows(ids, len(column.codes))
    groups = [
        _Group([], column.cells[code] or "", [(r, c) for r, c in enumerate(of) if c != NO_CLASS])
        for *of, code in zip(*(column_ids[firsts].tolist() for column_ids in ids), strict=True)
    ]
    for row, group in enumerate(of_row.tolist()):
        groups[group].rows.append(row)
    return [group for group in groups if group.nodes]


def _choices(classes: Classes, class_id: int, candidates: Candidates) -> list[str]:
    """Return the senses that a class may take, the heuristic's first; none if it is too large."""
    counts = classes.counts(class_id)
    senses = [classes.sense(class_id) or "", candidates.target(classes, class_id)[0]]
    senses += sorted(sense for value in counts for sense in classes.ontology.senses_of(value))
    senses = list(dict.fromkeys(senses))
    return senses if len(senses) * len(counts) < MOST_VARIABLES else []


class _Program:
    """Keep the most records. Each class has one sense, which has or gains every value it keeps."""

    def __init__(
        self,
        rules: Sequence[Classes],
        groups: Sequence[_Group],
        choices: Mapping[Node, Sequence[str]],
        candidates: Candidates,
    ) -> None:
        self._rules, self._groups = rules, groups
        self._choices = {node: choices[node] for group in groups for node in group.nodes}
        self._variables: dict[Hashable, int] = {index: index for index in range(len(groups))}
        self._constraints: list[tuple[dict[int, int], float, float]] = []
        self._insertions: dict[Insertion, int] = {}
        for node, senses in self._choices.items():
            self._constraints.append(({self._variable(node, s): 1 for s in senses}, 1, 1))
        for index, group in enumerate(groups):
            for node in group.nodes:
                ways = [self._way(node, s, group.value, candidates) for s in self._choices[node]]
                self._constraints.append(({index: 1, **dict.fromkeys(ways, -1)}, -np.inf, 0))

    def _variable(self, *name: Hashable) -> int:
        return self._variables.setdefault(name, len(self._variables))

    def _way(self, node: Node, sense: str, value: Value, candidates: Candidates) -> int:
        """Return a variable that is 1 only if the class has the sense and the sense the value."""
        classes, taken = self._rules[node[0]], self._variable(node, sense)
        if sense in classes.ontology.senses_of(value):
            return taken
        insertion = candidates.insertion(classes, sense, value)
        inserted = self._insertions[insertion] = self._variable(insertion)
        both = self._variable(node, sense, value)
        self._constraints += [({both: 1, bound: -1}, -np.inf, 0) for bound in (taken, inserted)]
        return both

    def front(self) -> Component | None:
        """Return the best repair for each number of insertions; None if the solver gives up."""
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import csr_array

        rows = [*self._constraints, (dict.fromkeys(self._insertions.values(), 1), 0, 0)]
        entries = [(r, v, a) for r, (terms, _, _) in enumerate(rows) for v, a in terms.items()]
        at_row, at_variable, factors = np.array(entries).T
        matrix = csr_array((factors, (at_row, at_variable)), (len(rows), len(self._variables)))
        lower, upper = np.array([row[1:] for row in rows], float).T
        # Of equal repairs the one with the heuristic's senses wins, as it is refined.
        costs = np.zeros(len(self._variables))
        costs[: len(self._groups)] = [-len(g.rows) * (len(self._choices) + 1) for g in self._groups]
        costs[[self._variable(node, senses[0]) for node, senses in self._choices.items()]] = -1

        levels: list[list[Edit]] = []
        toggles: list[frozenset[Insertion]] = []
        before = frozenset[Insertion]()
        while not levels or levels[-1]:
            upper[-1] = len(levels)
            result = milp(
                costs,
                integrality=np.ones(len(costs), np.int64),
                bounds=Bounds(0, 1),
                constraints=LinearConstraint(matrix, lower, upper),
                options={"node_limit": _MOST_BRANCHES, "mip_rel_gap": 0},
            )
            if result.status != 0 or result.x is None:
                return None
            chosen = (result.x > 0.5).tolist()
            inserted = frozenset(i for i, variable in self._insertions.items() if chosen[variable])
            toggles.append(inserted ^ before)
            before = inserted
            levels.append(list(self._edits(chosen)))
        return Component([sum(e.cells for e in edits) for edits in levels], toggles, (), levels)

    def _edits(self, chosen: Sequence[bool]) -> Iterator[Edit]:
        senses = {
            node: next(sense for sense in options if chosen[self._variable(node, sense)])
            for node, options in self._choices.items()
        }
        field = self._rules[0].rule.consequent
        for group, kept in zip(self._groups, chosen, strict=False):
            if not kept:
                places = [(self._rules[r], c, senses[r, c]) for r, c in group.nodes]
                yield Edit(group.rows, {field: suitable_value(places, group.value)}, frozenset())
