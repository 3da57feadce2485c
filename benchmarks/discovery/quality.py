"""What `ofd-stream clean` does when it has to discover its rules."""

import csv
import subprocess
import sys
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

from benchmarks.discovery.dirty_tables import DirtyTable, Rows, films, products, taxes


@dataclass(frozen=True)
class Score:
    errors: int
    changed: int
    correct: int
    harmed: int
    """Cells that were right and not empty, and were changed."""

    @property
    def f1(self) -> float:
        return 2 * self.correct / (self.changed + self.errors) if self.correct else 0.0


def read(path: Path, delimiter: str = ",") -> Rows:
    with path.open(newline="", encoding="utf-8") as file:
        return list(csv.reader(file, delimiter=delimiter))


def public(dirty: Path, truth: Path | None = None) -> DirtyTable:
    names, *rows = read(dirty)
    return DirtyTable(names, read(truth)[1:] if truth else rows, rows)


def tables(shared: Path) -> Iterator[tuple[str, DirtyTable]]:
    if shared.is_dir():
        for name in ("hospital", "flights"):
            yield name, public(shared / name / "dirty.csv", shared / name / "clean.csv")
        yield "countries", public(shared / "countries" / "population.csv")
        for name, delimiter in ("adult", ";"), ("abalone", ","), ("chess", ","):
            rows = read(shared / "discovery" / f"{name}.csv", delimiter)
            yield name, DirtyTable([f"column{i + 1}" for i in range(len(rows[0]))], rows, rows)
    else:
        print(f"the public tables are skipped: {shared} is absent", file=sys.stderr)
    for generate in taxes, products:
        for rate in 0, 0.03, 0.15:
            yield f"{generate.__name__}, {rate:.0%} errors", generate(5000, rate)
    yield "films, 0% errors", films(5000, 0)


def clean(table: DirtyTable, directory: Path) -> Score:
    source, cleaned = directory / "dirty.csv", directory / "cleaned.csv"
    with source.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([table.names, *table.dirty])
    command = [sys.executable, "-m", "ofd_stream", "clean", source, "-o", cleaned]
    result = subprocess.run(command, capture_output=True, text=True, check=False)
    if result.returncode:
        raise RuntimeError(result.stderr)
    versions = zip(table.dirty, table.truth, read(cleaned)[1:], strict=True)
    cells = [cell for rows in versions for cell in zip(*rows, strict=True)]
    return Score(
        errors=sum(before != true for before, true, _ in cells),
        changed=sum(before != after for before, _, after in cells),
        correct=sum(before != after == true for before, true, after in cells),
        harmed=sum("" != before == true != after for before, true, after in cells),
    )
