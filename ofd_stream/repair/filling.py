"""Filling missing consequents, which no rule demands, once the rules hold."""

from collections.abc import Mapping, Sequence

import numpy as np

from ofd_stream.ontology.senses import EMPTY, Ontology
from ofd_stream.repair.cells import replacement
from ofd_stream.repair.classes import NO_CLASS, Classes, Mask, classes_by_consequent, group_rows
from ofd_stream.rules.rule import Rule
from ofd_stream.table import Column, Table
from ofd_stream.values import Value

_LEAST_WITNESSES = 2


def with_values(table: Table, field: str, values: Mapping[int, Value]) -> Table:
    """Return the table with these rows of one field rewritten."""
    column = table.columns[field]
    code_of = {cell: code for code, cell in enumerate(column.cells)}
    codes = column.codes.copy()
    codes[list(values)] = [code_of.setdefault(value, len(code_of)) for value in values.values()]
    return Table({**table.columns, field: Column(codes, list(code_of))}, table.rows)


def find_fills(
    observed: Table,
    repaired: Table,
    field: str,
    rules: Sequence[Rule],
    ontologies: Mapping[str, Ontology],
) -> dict[int, Value]:
    """Return values for the field's missing cells whose classes have a clear winner.

    Only observed values vote. A fill that would violate a rule, as when the field is an
    antecedent too, is left out.
    """
    column, matching = observed.columns[field], ontologies.get(field, EMPTY).matching
    missing = np.flatnonzero(np.array([matching.is_missing(c) for c in column.cells])[column.codes])
    if not len(missing):
        return {}
    votes = Table({**repaired.columns, field: column}, observed.rows)
    own = classes_by_consequent(votes, [r for r in rules if r.consequent == field], ontologies)
    ids = [classes.partition.of_row[missing] for classes in own[field]]
    groups, firsts = group_rows(ids, len(missing))
    winners = [_winner(own[field], [int(of[first]) for of in ids]) for first in firsts]
    pairs = zip(missing.tolist(), groups.tolist(), strict=True)
    fills = {row: value for row, group in pairs if (value := winners[group])}

    affected = [rule for rule in rules if field in rule.fields]
    broken = _violating_rows(with_values(repaired, field, fills), affected, ontologies)
    return {row: value for row, value in fills.items() if not broken[row]}


def _winner(rules: Sequence[Classes], ids: Sequence[int]) -> Value | None:
    voters, witnesses = [], 0
    for classes, class_id in zip(rules, ids, strict=True):
        if class_id != NO_CLASS and (sense := classes.sense(class_id)):
            spellings = classes.spellings(class_id, sense)
            if 2 * sum(spellings.values()) <= classes.sizes[class_id]:
                return None
            voters.append((sense, spellings))
            witnesses = max(witnesses, sum(spellings.values()))
    return replacement(voters, rules[0].ontology) if witnesses >= _LEAST_WITNESSES else None


def _violating_rows(
    table: Table, rules: Sequence[Rule], ontologies: Mapping[str, Ontology]
) -> Mask:
    rows = np.zeros(table.rows, np.bool_)
    for of_field in classes_by_consequent(table, rules, ontologies).values():
        for classes in of_field:
            for class_id in classes.mixed():
                classes.sense(class_id)
            rows |= np.isin(classes.of_row, classes.of_row[classes.outliers()])
    return rows
