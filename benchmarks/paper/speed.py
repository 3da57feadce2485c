"""The whole `ofd-stream repair` command against reading the same file with `csv`."""

import csv
import resource
import subprocess
import sys
from collections import deque
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time

from benchmarks.paper import runs
from benchmarks.paper.experiments import DEFAULTS, Row, Scale, met

MOST_TIMES_CSV = 30
MOST_GROWTH = 12


def _read(path: Path) -> float:
    """Return the CPU seconds to parse every row and keep none, the least that `csv` can do."""
    started = process_time()
    with path.open(newline="") as file:
        deque(csv.reader(file), maxlen=0)
    return process_time() - started


def _command(*arguments: str) -> float:
    """Run `ofd-stream` and return its CPU seconds, start-up included."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    program = [sys.executable, "-m", "ofd_stream", *arguments]
    subprocess.run(program, check=True, stdout=subprocess.DEVNULL)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return after.ru_utime + after.ru_stime - before.ru_utime - before.ru_stime


def speed(scale: Scale) -> Iterator[Row]:
    smaller = None
    for rows in (25_000, 250_000):
        data = scale.data(DEFAULTS, rows=rows)
        with TemporaryDirectory() as name:
            directory = Path(name)
            arguments = ["repair", *runs.write_inputs(data, directory)]
            writing = ["--insertions=knee", f"-o{directory}/out.csv", f"--ontology-dir={name}/out"]
            # Interleaved, and the least of each, as other load on the machine only adds time.
            trials = [
                (
                    _read(directory / "table.csv"),
                    _command(*arguments),
                    _command(*arguments, *writing),
                )
                for _ in scale.of(1, 2, 3)
            ]
        read, front, written = map(min, zip(*trials, strict=True))
        growth = front / smaller if smaller else 1
        yield {
            "Records": data.table.rows,
            "csv, s": f"{read:.2f}",
            "Front, s": f"{front:.1f}",
            "Times csv": f"{front / read:.1f}",
            "Growth": f"{growth:.1f}",
            "Also checking and writing the knee, s": f"{written:.1f}",
            "Times csv, with writing": f"{written / read:.1f}",
            "Targets": met(front <= MOST_TIMES_CSV * read, growth <= MOST_GROWTH)
            if smaller
            else "",
        }
        smaller = front
