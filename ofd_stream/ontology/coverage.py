"""How much of a field an ontology knows."""

from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from ofd_stream.ontology.senses import Ontology, as_value
from ofd_stream.table import Column
from ofd_stream.values import to_text


@dataclass(frozen=True)
class Unknown:
    value: str
    count: int
    near: str | None
    """A synonym that differs only in case or spacing, so folding would make the value known."""


@dataclass(frozen=True)
class Coverage:
    """`records` have a value, and `missing` have none. Values that match count as one."""

    records: int
    known_records: int
    values: int
    known_values: int
    missing: int
    unknown: list[Unknown]
    """The most frequent first."""

    @property
    def share(self) -> float | None:
        """Of the records with a value, those whose value is known."""
        return self.known_records / self.records if self.records else None


def measure_coverage(column: Column, ontology: Ontology, top: int = 20) -> Coverage:
    """Measure a field, and list its `top` unknown values."""
    counts = np.bincount(column.codes, minlength=len(column.cells)).tolist()
    matching = ontology.matching
    by_key: Counter[str] = Counter()
    spellings: dict[str, str] = {}
    for cell, count in sorted(zip(column.cells, counts, strict=True), key=lambda item: -item[1]):
        if count and cell and matching.is_evidence(cell):
            by_key[matching.key(cell)] += count
            spellings.setdefault(matching.key(cell), cell)
    unknown = [key for key in by_key if not ontology.knows(spellings[key])]
    unknown.sort(key=lambda key: (-by_key[key], key))
    shown = {to_text(spellings[key]): by_key[key] for key in unknown[:top]}
    near = near_synonyms(list(shown), ontology)
    return Coverage(
        records=by_key.total(),
        known_records=by_key.total() - sum(by_key[key] for key in unknown),
        values=len(by_key),
        known_values=len(by_key) - len(unknown),
        missing=sum(counts) - by_key.total(),
        unknown=[Unknown(value, count, near.get(value)) for value, count in shown.items()],
    )


def near_synonyms(values: list[str], ontology: Ontology) -> dict[str, str]:
    """Return, for each value that has one, a synonym equal to it apart from case and spacing."""
    folding = replace(ontology.matching, fold_case=True, fold_whitespace=True)

    def fold(text: str) -> str:
        return folding.key(as_value(text))

    wanted = set(map(fold, values))
    names = (name for sense in ontology for name in sense.synonyms) if wanted else ()
    found = {key: name for name in names if (key := fold(name)) in wanted}
    return {value: found[fold(value)] for value in values if fold(value) in found}
