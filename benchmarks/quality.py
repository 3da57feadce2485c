"""Repair quality on public data: `python -m benchmarks.quality DATA_DIR`.

DATA_DIR has hospital/ and flights/ (dirty.csv, clean.csv, rules.txt) and countries/
(population.csv, rules.txt). A change counts as correct only if it gives the true text exactly.
"""

import argparse
import csv
import random
import string
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path
from statistics import mean
from typing import NamedTuple

import ofd_stream

Rows = list[dict[str, str]]
SEEDS = range(10)


class Score(NamedTuple):
    errors: int
    changed: int
    correct: int

    @property
    def precision(self) -> float:
        return self.correct / self.changed if self.changed else 0.0

    @property
    def recall(self) -> float:
        return self.correct / self.errors

    @property
    def f1(self) -> float:
        return 2 * self.correct / (self.changed + self.errors)


def read(path: Path) -> Rows:
    with path.open(newline="", encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def compare(dirty: Rows, truth: Rows, cleaned: Rows) -> Score:
    cells = [
        (before[name], true[name], after[name])
        for before, true, after in zip(dirty, truth, cleaned, strict=True)
        for name in before
    ]
    return Score(
        sum(before != true for before, true, _ in cells),
        sum(before != after for before, _, after in cells),
        sum(before != after == true for before, true, after in cells),
    )


def score(dirty: Rows, truth: Rows, rules: str, **options) -> Score:
    return compare(dirty, truth, [r.record for r in ofd_stream.clean(dirty, rules, **options)])


def shuffled(seed: int, *tables: Rows) -> list[Rows]:
    """Return the tables with their rows in one random order."""
    order = random.Random(seed).sample(range(len(tables[0])), len(tables[0]))
    return [[table[row] for row in order] for table in tables]


def typo(text: str, rng: random.Random) -> str:
    """Replace, insert, drop or transpose one character."""
    while True:
        at, letter = rng.randrange(len(text)), rng.choice(string.ascii_lowercase)
        head, tail = text[:at], text[at:]
        edits = (letter + tail[1:], letter + tail, tail[1:], tail[1:2] + tail[0] + tail[2:])
        if (slip := head + rng.choice(edits)) != text:
            return slip


def inject(truth: Rows, seed: int, rate: float = 0.01) -> Rows:
    """Give `rate` of the rows with a code a typo, and as many another country's name."""
    rng = random.Random(seed)
    names = defaultdict(set)
    for row in truth:
        names[row["iso3"]].add(row["country"])
    every = sorted({row["country"] for row in truth if row["iso3"]})
    dirty = [dict(row) for row in truth]
    for row in dirty:
        draw, own = rng.random(), names[row["iso3"]]
        if row["iso3"] and draw < rate:
            row["country"] = typo(row["country"], rng)
        elif row["iso3"] and draw < 2 * rate:
            row["country"] = rng.choice([name for name in every if name not in own])
    return dirty


def majority_vote(rows: Rows, antecedent: str, consequents: list[str]) -> Rows:
    """The baseline: every value becomes its class's most frequent one."""
    votes = defaultdict(Counter)
    for row in rows:
        for name in consequents:
            if row[antecedent] and row[name]:
                votes[row[antecedent], name][row[name]] += 1
    winners = {key: counts.most_common(1)[0][0] for key, counts in votes.items()}
    return [{n: winners.get((row[antecedent], n), row[n]) for n in row} for row in rows]


def labelled(directory: Path) -> tuple[Rows, Rows, str]:
    rules = (directory / "rules.txt").read_text()
    return read(directory / "dirty.csv"), read(directory / "clean.csv"), rules


def accuracy(data: Path) -> Iterator[tuple[str, list[Score]]]:
    dirty, truth, rules = labelled(data / "hospital")
    yield "hospital", [score(dirty, truth, rules)]
    runs = [score(*shuffled(seed, dirty, truth), rules, window=100) for seed in SEEDS]
    yield "hospital, shuffled, windows of 100", runs
    dirty, truth, rules = labelled(data / "flights")
    yield "flights, `--policy repair`", [score(dirty, truth, rules, policy="repair")]
    yield "flights, `--policy review`", [score(dirty, truth, rules)]
    times = [name for name in dirty[0] if name.endswith("_time")]
    yield "flights, majority vote", [compare(dirty, truth, majority_vote(dirty, "flight", times))]
    truth = read(data / "countries" / "population.csv")
    copies = [inject(truth, seed) for seed in SEEDS]
    yield "countries with errors", [score(dirty, truth, "iso3 -> country") for dirty in copies]
    runs = [score(dirty, truth, "iso3 -> country", window=1000) for dirty in copies]
    yield "countries with errors, windows of 1,000", runs
    runs = [compare(d, truth, majority_vote(d, "iso3", ["country"])) for d in copies]
    yield "countries with errors, majority vote", runs


def harm(rows: Rows, **options) -> tuple[int, int]:
    """Return the cells changed in a correct table, and the classes that got a proposal."""
    events = []
    cleaned = ofd_stream.clean(rows, "iso3 -> country", on_event=events.append, **options)
    changed = sum(len(result.repairs) for result in cleaned)
    proposals = [event for event in events if isinstance(event, ofd_stream.Proposal)]
    return changed, len({c.evidence.antecedent["iso3"] for p in proposals for c in p.classes})


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    data = parser.parse_args().data

    print("| Data | Precision | Recall | F1 |\n|---|---|---|---|")
    for name, runs in accuracy(data):
        cells = []
        for measure in ("precision", "recall", "f1"):
            figures = [getattr(run, measure) for run in runs]
            cells.append(f"{mean(figures):.3f}" + (f" ({min(figures):.3f})" if runs[1:] else ""))
        print(f"| {name} | {' | '.join(cells)} |")

    rows = read(data / "countries" / "population.csv")
    print("\n| countries, no errors | Cells changed | Classes with a proposal |\n|---|---|---|")
    for name, table, window in (
        ("one window", rows, len(rows)),
        ("windows of 1,000", rows, 1000),
        ("windows of 100", rows, 100),
        ("shuffled, windows of 1,000", shuffled(0, rows)[0], 1000),
    ):
        print("| {} | {} | {} |".format(name, *harm(table, window=window)))
    voted = compare(rows, rows, majority_vote(rows, "iso3", ["country"]))
    print(f"| majority vote | {voted.changed:,} | 0 |")


if __name__ == "__main__":
    main()
