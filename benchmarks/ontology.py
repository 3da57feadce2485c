"""Load time and memory of generated ontologies: `python -m benchmarks.ontology`.

Each load runs in a fresh process. Time is the CPU time of `load_ontology`, the mean of the
loads; memory is the process's peak. Exits 1 if a format misses a target.
"""

import json
import random
import resource
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from statistics import mean

import click

from tests.ontology.samples import WRITERS, Term

LABELS_PER_TERM = 4
MOST_BYTES = 1.5e9
MOST_GROWTH = 12


def terms(labels: int) -> Iterator[Term]:
    """Yield a tree of terms in no order of id. One in twenty shares a name with another."""
    generator = random.Random(labels)
    words = [generator.randbytes(4).hex() for _ in range(5000)]
    numbers = list(range(labels // LABELS_PER_TERM))
    generator.shuffle(numbers)
    homonym = "first"
    for number in numbers:
        names = [" ".join(generator.sample(words, 3)) for _ in range(LABELS_PER_TERM)]
        if number % 20 == 0:
            names[-1] = homonym
        homonym = names[0]
        yield Term(number, names, number // 8 if number else None)


def load(path: Path) -> dict[str, float]:
    import ofd_stream.ontology.formats.obographs
    import ofd_stream.ontology.formats.rdf  # noqa: F401  (imports are not part of the time)
    from ofd_stream.ontology.loading import load_ontology
    from ofd_stream.ontology.source import OntologySource

    start = time.process_time()
    ontology = load_ontology([OntologySource(path=path)])
    seconds = time.process_time() - start
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    return {
        "seconds": seconds,
        "bytes": peak if sys.platform == "darwin" else peak * 1024,
        "labels": sum(len(sense.synonyms) for sense in ontology),
    }


def run(path: Path, labels: int) -> dict[str, float]:
    command = [sys.executable, "-m", "benchmarks.ontology", "--load", str(path)]
    result = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    if result["labels"] != labels:
        raise click.ClickException(f"{path.name}: {result['labels']} of {labels} labels loaded")
    return result


def measure(name: str, labels: int, repeats: int) -> tuple[float, float, float, int]:
    """Return the seconds of the small and the large file, and the latter's peak and size."""
    with tempfile.TemporaryDirectory() as directory:
        small, large = Path(directory, f"small-{name}"), Path(directory, name)
        for path, count in ((small, labels // 10), (large, labels)):
            with path.open("w") as file:
                file.writelines(WRITERS[name](terms(count)))
        # Ten small loads take as long as the large one between them, so drift hits both alike.
        smalls, larges = [], []
        for _ in range(repeats):
            smalls += [run(small, labels // 10) for _ in range(5)]
            larges.append(run(large, labels))
            smalls += [run(small, labels // 10) for _ in range(5)]
        seconds = [mean(result["seconds"] for result in results) for results in (smalls, larges)]
        return *seconds, max(result["bytes"] for result in larges), large.stat().st_size


@click.command()
@click.argument("names", nargs=-1, type=click.Choice(list(WRITERS)))
@click.option("--labels", default=1_000_000, show_default=True, help="A multiple of 40.")
@click.option("--repeats", default=3, show_default=True)
@click.option("--load", "single", type=click.Path(path_type=Path), hidden=True)
def main(names: tuple[str, ...], labels: int, repeats: int, single: Path | None) -> None:
    if single:
        print(json.dumps(load(single)))
        return
    print(f"| File | Size | {labels // 10:,} labels | {labels:,} labels | Growth | Peak memory |")
    print("|---|--:|--:|--:|--:|--:|")
    missed = []
    for name in names or WRITERS:
        small, large, peak, size = measure(name, labels, repeats)
        cells = [name, f"{size / 1e6:.0f} MB", f"{small:.2f} s", f"{large:.1f} s"]
        cells += [f"{large / small:.1f}", f"{peak / 1e6:.0f} MB"]
        print(f"| {' | '.join(cells)} |", flush=True)
        if peak >= MOST_BYTES or large / small > MOST_GROWTH:
            missed.append(name)
    if missed:
        raise click.ClickException(f"over 1.5 GB or {MOST_GROWTH} times: {', '.join(missed)}")


if __name__ == "__main__":
    main()
