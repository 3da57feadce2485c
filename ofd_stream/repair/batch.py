"""OFDClean on a whole table: the Pareto front of ontology insertions against cell changes.

Senses are assigned and refined (`interpretation`), a vertex cover picks the records to repair
(`conflicts`), and they are repaired (`chase`). Insertions that undo those changes (`candidates`)
are searched in each component (`beam`, `exact`), and the components combined (`pareto`).
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ofd_stream.errors import OfdError
from ofd_stream.ontology.senses import EMPTY, Ontology
from ofd_stream.repair.beam import beam_search
from ofd_stream.repair.candidates import Candidates, Insertion, find_edits
from ofd_stream.repair.chase import EMPTIED, linked_fields
from ofd_stream.repair.classes import classes_by_consequent
from ofd_stream.repair.components import Component, connected
from ofd_stream.repair.exact import solve_small
from ofd_stream.repair.filling import find_fills, with_values
from ofd_stream.repair.interpretation import assign_senses, rows_to_repair
from ofd_stream.repair.pareto import Point, combine
from ofd_stream.repair.settings import RepairSettings
from ofd_stream.rules.checking import violated_classes
from ofd_stream.rules.rule import Rule
from ofd_stream.table import Table
from ofd_stream.values import Value


@dataclass(frozen=True, slots=True)
class BatchRepair:
    """One point of the front, carried out and checked against Definition 1."""

    table: Table
    ontologies: Mapping[str, Ontology]
    insertions: Sequence[Insertion]
    changes: Mapping[str, Mapping[int, Value]]
    """Field -> row -> the value written."""
    fills: Mapping[str, Mapping[int, Value]]
    """The same for cells that were missing. No rule needs these, so the front leaves them out."""

    @property
    def emptied(self) -> int:
        return sum(v == EMPTIED for values in self.changes.values() for v in values.values())


@dataclass(frozen=True, slots=True)
class Front:
    """Repairs of which none has both fewer insertions and fewer changes than another."""

    table: Table
    rules: Sequence[Rule]
    ontologies: Mapping[str, Ontology]
    consequents: Sequence[str]
    """Upstream first."""
    components: Sequence[Component]
    points: Sequence[Point]
    """From no insertions to no changes."""

    def at_most(self, insertions: int) -> Point:
        """Return the point with the fewest changes among those with no more insertions."""
        return next(point for point in reversed(self.points) if point.insertions <= insertions)

    def differences(
        self, points: Sequence[Point]
    ) -> Iterator[tuple[Point, list[Insertion], list[Insertion]]]:
        """Yield each of these points with the insertions it adds to the one before, and drops."""
        wanted = {point.insertions for point in points}
        levels = [0] * len(self.components)
        current: set[Insertion] = set()
        toggled: dict[Insertion, None] = {}
        for point in self.points:
            for component, level in point.moves:
                for insertion in sorted(
                    self.components[component].toggled(levels[component], level)
                ):
                    if insertion in toggled:
                        del toggled[insertion]
                    else:
                        toggled[insertion] = None
                levels[component] = level
            if point.insertions in wanted:
                added = [insertion for insertion in toggled if insertion not in current]
                yield point, added, [insertion for insertion in toggled if insertion in current]
                current.symmetric_difference_update(toggled)
                toggled = {}

    def carry_out(self, point: Point, fill_missing: bool = False) -> BatchRepair:
        """Return a point's table and ontologies. Raises OfdError should they violate a rule."""
        earlier = (p for p in self.points if p.insertions <= point.insertions)
        levels = dict(move for p in earlier for move in p.moves)
        insertions: list[Insertion] = []
        changes: dict[str, dict[int, Value]] = {field: {} for field in self.consequents}
        for index, component in enumerate(self.components):
            insertions += component.toggled(0, levels.get(index, 0))
            for edit in component.edits_at(levels.get(index, 0)):
                for field, value in edit.values.items():
                    changes[field].update(dict.fromkeys(edit.rows, value))

        table, ontologies = self.table, dict(self.ontologies)
        for field in self.consequents:
            table = with_values(table, field, changes[field])
            if new := [(i.sense, i.value) for i in insertions if i.field == field]:
                ontologies[field] = ontologies.get(field, EMPTY).with_insertions(new)
        fills = {}
        for field in self.consequents if fill_missing else ():
            fills[field] = find_fills(self.table, table, field, self.rules, ontologies)
            table = with_values(table, field, fills[field])
        for rule in self.rules:
            if violated_classes(table, rule, ontologies):
                raise OfdError(
                    f"the repair with {point.insertions} insertions still violates '{rule}', so it "
                    "was not used. This is a fault in ofd-stream: please report it."
                )
        return BatchRepair(table, ontologies, sorted(insertions), changes, fills)


def repair_front(
    table: Table,
    rules: Sequence[Rule],
    ontologies: Mapping[str, Ontology],
    settings: RepairSettings | None = None,
) -> Front:
    """Return the front of a table that has every field of the rules."""
    settings = settings or RepairSettings()
    by_consequent = classes_by_consequent(table, rules, ontologies)
    candidates = Candidates()
    consequents: list[str] = []
    components: list[Component] = []
    for fields in linked_fields(by_consequent):
        consequents += fields
        linked = {field: by_consequent[field] for field in fields}
        suspects = np.zeros(table.rows, np.bool_)
        for of_field in linked.values():
            assign_senses(of_field, settings)
            suspects |= rows_to_repair(of_field)
        edits = find_edits(table, linked, suspects, candidates)
        if settings.exact and len(fields) == 1:
            solved, edits = solve_small(linked[fields[0]], edits, candidates)
            components += solved
        for part in connected(edits, (edit.needs for edit in edits)):
            components.append(beam_search(part, settings.beam))
    points = combine([component.changes for component in components])
    return Front(table, rules, ontologies, consequents, components, points)
