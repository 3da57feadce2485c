"""Seeded tables with planted rules, and ontologies for them."""

import csv
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

_DOMAINS = (1000, 5, 50, 2, 10_000, 20, 200, 10)
_SENSES_PER_VALUE = 4
_SYNONYM_SHARE = 0.2


@dataclass(frozen=True)
class Case:
    name: str
    path: Path
    delimiter: str = ","
    ontologies: dict[str, Path] = field(default_factory=dict)


def generate(directory: Path, rows: int, width: int) -> Case:
    """Write a table without a header, and an ontology for every third column.

    The first column is a key. Every third is a function of one or two columns before it, and a
    fifth of its cells use a synonym if it is of one. The rest are independent and skewed, with
    from 2 to 10,000 values.
    """
    random = np.random.default_rng([rows, width])
    case = Case(f"{rows:,} × {width}", directory / f"{rows}x{width}.csv")
    columns = [np.arange(rows)]
    domains = iter(_DOMAINS * width)
    for number in range(1, width):
        if number % 3:
            columns.append((min(next(domains), rows) * random.random(rows) ** 2).astype(int))
            continue
        values = min(500, rows // 10)
        of_one = number % 2 == 1
        source = columns[-2] if of_one else columns[-2] * (columns[-1].max() + 1) + columns[-1]
        column = random.integers(values, size=source.max() + 1)[source]
        columns.append(column + values * (of_one & (random.random(rows) < _SYNONYM_SHARE)))
        path = directory / f"{rows}x{width}-{number}.csv"
        case.ontologies[f"column{number + 1}"] = path
        _write_ontology(path, values, random)
    np.savetxt(case.path, np.column_stack(columns), fmt="v%d", delimiter=",")
    return case


def _write_ontology(path: Path, values: int, random: np.random.Generator) -> None:
    """Pair each value with its synonym, and put every spelling in further, random pairs."""
    with path.open("w", newline="") as file:
        writer = csv.writer(file)
        writer.writerow(["sense", "value"])
        for nth in range(_SENSES_PER_VALUE):
            spellings = random.permutation(2 * values) if nth else range(2 * values)
            writer.writerows((f"s{nth}-{i % values}", f"v{v}") for i, v in enumerate(spellings))
