"""Definition 1: a class is violated when no sense has all its values. Linear in the table."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from ofd_stream.ontology.senses import EMPTY, Ontology
from ofd_stream.rules.rule import Rule
from ofd_stream.table import Table
from ofd_stream.values import Value


class ViolatedClass(NamedTuple):
    key: tuple[str, ...]
    """The matching keys of the antecedent's values."""
    counts: Counter[Value]


def common_senses(values: Iterable[Value], ontology: Ontology) -> set[str]:
    """Return the senses that have every one of the values, of which there must be at least one."""
    first, *rest = map(ontology.senses_of, values)
    return set(first).intersection(*rest)


def violated_classes(
    table: Table, rule: Rule, ontologies: Mapping[str, Ontology]
) -> list[ViolatedClass]:
    """Return the classes that break the rule. A record that misses one of its fields is in none."""
    columns = []
    for name in rule.fields:
        column, matching = table.columns[name], ontologies.get(name, EMPTY).matching
        read = str if name == rule.consequent else matching.key
        cells = [read(c) if c and matching.is_evidence(c) else None for c in column.cells]
        columns.append(map(cells.__getitem__, column.codes.tolist()))

    classes: dict[tuple[str, ...], Counter[Value]] = defaultdict(Counter)
    for row, count in Counter(zip(*columns, strict=True)).items():
        if None not in row:
            classes[row[:-1]][row[-1]] = count
    ontology = ontologies.get(rule.consequent, EMPTY)
    return [
        ViolatedClass(key, counts)
        for key, counts in classes.items()
        if not common_senses(counts, ontology)
    ]
