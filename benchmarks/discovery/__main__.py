"""python -m benchmarks.discovery [speed] [optimisations] [quality]

Prints Markdown tables, and exits with 1 if a target is missed or the miners disagree. `speed`
needs the `bench` extra.
"""

import argparse
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path
from statistics import geometric_mean
from tempfile import TemporaryDirectory

from benchmarks.discovery.dirty_tables import Rows
from benchmarks.discovery.quality import clean, read, tables
from benchmarks.discovery.tables import Case, generate
from benchmarks.discovery.trial import Numbered, Trial, fastofd, hyfd, run

SHARED = Path(__file__).resolve().parents[3] / "shared" / "data"
SHAPES = "10000x15,100000x15,1000000x15,1000x20,1000x30"
SWITCHES = {
    "Opt-1, no trivial candidates": ("skip_trivial",),
    "Opt-2, no implied candidates": ("skip_implied",),
    "Opt-3, keys and stripped partitions": ("strip_singletons",),
    "Opt-4, equal values": ("skip_equal",),
    "Stopping at the first violated class": ("stop_early",),
    "Witnesses": ("witnesses",),
    "Shared prefix partitions": ("share_prefixes",),
}


def row(*cells: object) -> None:
    print("|", " | ".join(map(str, cells)), "|", flush=True)


def heading(*cells: str) -> None:
    print()
    row(*cells)
    row(*["---"] * len(cells))


def cases(directory: Path, shapes: str) -> Iterator[Case]:
    if SHARED.is_dir():
        yield Case("adult", SHARED / "discovery" / "adult.csv", ";")
    else:
        print(f"adult is skipped: {SHARED} is absent", file=sys.stderr)
    for shape in shapes.split(","):
        yield generate(directory, *map(int, shape.split("x")))


def ours(case: Case, **options: object) -> Trial:
    return run(fastofd, case, limit=3600, **options)


def is_minimal_fd(rows: Rows, rule: Numbered) -> bool:
    """Settle a disagreement between the miners by the definition."""
    left, right = rule

    def holds(columns: Sequence[int]) -> bool:
        seen: dict[tuple[str, ...], str] = {}
        keys = (tuple(record[i] for i in columns) for record in rows)
        return all(
            seen.setdefault(k, r[right]) == r[right] for k, r in zip(keys, rows, strict=True)
        )

    return holds(left) and not any(holds(left[:i] + left[i + 1 :]) for i in range(len(left)))


def speed(directory: Path, options: argparse.Namespace) -> Iterator[str]:
    """Yield the targets that are missed."""
    heading(
        *("Table", "FDs", "HyFD's wrong FDs", "HyFD, s", "Ours, s", "Speed-up"),
        *("With ontology", "Parsing it too", "Our peak, MB"),
    )
    speedups, kept, parsed = [], [], []
    for case in cases(directory, options.shapes):
        plain, rival = ours(case), run(hyfd, case, options.limit)
        disputed = plain.rules ^ rival.rules if rival else set()
        rows = read(case.path, case.delimiter) if disputed else []
        if any(is_minimal_fd(rows, rule) != (rule in plain.rules) for rule in disputed):
            yield f"{case.name}: HyFD is right where we differ"
        rival_seconds, over = (rival.seconds, "") if rival else (options.limit, "> ")
        speedups.append(rival_seconds / plain.seconds)
        peak, costs = plain.megabytes, ["", ""]
        if case.ontologies:
            informed = ours(case, ontology="kept")
            kept.append(informed.seconds / plain.seconds)
            parsed.append(ours(case, ontology="read").seconds / plain.seconds)
            peak, costs = max(peak, informed.megabytes), [f"{kept[-1]:.2f}×", f"{parsed[-1]:.2f}×"]
        counts = f"{len(plain.rules):,}", len(disputed) if rival else ""
        times = f"{over}{rival_seconds:.2f}", f"{plain.seconds:.2f}", f"{over}{speedups[-1]:.1f}×"
        row(case.name, *counts, *times, *costs, f"{peak:.0f}")
        if peak >= 2000:
            yield f"{case.name}: 2 GB of memory or more"
    speedup, cost, with_parsing = map(geometric_mean, (speedups, kept, parsed))
    row("Geometric mean", *[""] * 4, f"{speedup:.1f}×", f"{cost:.2f}×", f"{with_parsing:.2f}×", "")
    if speedup < 3:
        yield "less than 3 times as fast as HyFD"
    if cost > 1.3:
        yield "an ontology costs more than 1.3 times the time"


def optimisations(directory: Path, options: argparse.Namespace) -> Iterator[str]:
    small = [generate(directory, 30_000, 13), generate(directory, 1000, 18)]
    heading("Time without", *(case.name for case in small))
    baselines = [ours(case, ontology="kept") for case in small]
    row("(all on)", *(f"{trial.seconds:.2f} s" for trial in baselines))
    for name, off in SWITCHES.items():
        ratios = []
        for case, baseline in zip(small, baselines, strict=True):
            trial = run(fastofd, case, options.limit, ontology="kept", off=off)
            if trial and trial.rules != baseline.rules:
                yield f"{case.name}: other rules without {name}"
            seconds, over = (trial.seconds, "") if trial else (options.limit, "> ")
            ratios.append(f"{over}{seconds / baseline.seconds:.2f}×")
        row(name, *ratios)


def quality(directory: Path, _options: argparse.Namespace) -> Iterator[str]:
    heading("Table", "Wrong cells", "Repaired", "Correct values overwritten", "F1")
    for name, table in tables(SHARED):
        score = clean(table, directory)
        row(name, score.errors, score.correct, score.harmed, f"{score.f1:.3f}" * (score.errors > 0))
        if (name == "hospital" and score.f1 < 0.9) or (name == "countries" and score.harmed > 28):
            yield f"{name}: {score}"


def main() -> int:
    parts = {"speed": speed, "optimisations": optimisations, "quality": quality}
    parser = argparse.ArgumentParser(usage=__doc__)
    parser.add_argument("parts", nargs="*", help="default: all")
    parser.add_argument("--shapes", default=SHAPES, help="ROWSxCOLUMNS of the generated tables")
    parser.add_argument("--limit", type=float, default=120, help="CPU seconds for a rival")
    options = parser.parse_args()
    if unknown := set(options.parts) - set(parts):
        parser.error(f"no part is named {min(unknown)}")
    missed = []
    with TemporaryDirectory() as directory:
        for name in options.parts or parts:
            missed += parts[name](Path(directory), options)
    for target in missed:
        print(f"missed: {target}", file=sys.stderr)
    return bool(missed)


if __name__ == "__main__":
    sys.exit(main())
