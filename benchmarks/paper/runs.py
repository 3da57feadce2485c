"""Running the product on a generated table."""

import csv
import io
import json
from contextlib import redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory
from time import process_time
from typing import NamedTuple

import numpy as np

from benchmarks.paper.generator import Dataset
from benchmarks.paper.scoring import (
    InsertionScore,
    RepairScore,
    score_insertions,
    score_repairs,
)
from ofd_stream.cli.clean import command as clean_command
from ofd_stream.ontology.export import write_csv
from ofd_stream.repair.batch import Front, repair_front
from ofd_stream.repair.candidates import Insertion
from ofd_stream.repair.pareto import Point
from ofd_stream.repair.settings import RepairSettings


class Run(NamedTuple):
    repairs: RepairScore
    insertions: InsertionScore


def write_inputs(data: Dataset, directory: Path) -> list[str]:
    """Write the table and ontologies, and return the arguments that name them and the rules."""
    data.write_csv(directory / "table.csv")
    arguments = [str(directory / "table.csv"), *(f"--rule={rule}" for rule in data.rules)]
    for field, ontology in data.ontologies.items():
        write_csv(ontology, directory / f"{field}.csv")
        arguments.append(f"--ontology={field}={directory / field}.csv")
    return arguments


def clean(data: Dataset, policy: str) -> Run:
    """Score `ofd-stream clean`. Its insertions are the proposals it holds likelier than not."""
    with TemporaryDirectory() as name:
        directory = Path(name)
        output, review = directory / "cleaned.csv", directory / "review.jsonl"
        events = [f"--events={directory}"] if policy == "review" else []
        arguments = [*write_inputs(data, directory), f"-o{output}", f"--policy={policy}", *events]
        with redirect_stdout(io.StringIO()):
            clean_command.main(arguments, standalone_mode=False)
        with output.open(newline="") as file:
            columns = {column[0]: column[1:] for column in zip(*csv.reader(file), strict=True)}
        lines = review.read_text().splitlines() if review.exists() else []
    latest = {event["id"]: event for event in map(json.loads, lines)}
    likely = (e for e in latest.values() if e["confidence"] > 0.5)
    proposed = [Insertion(e["field"], e["sense"], e["value"]) for e in likely]
    return Run(score_repairs(data, columns), score_insertions(data, proposed))


def batch(data: Dataset, settings: RepairSettings | None = None) -> tuple[Front, float]:
    """Return the front and the CPU seconds that it took."""
    started = process_time()
    front = repair_front(data.table, data.rules, data.ontologies, settings)
    return front, process_time() - started


def score_point(data: Dataset, front: Front, point: Point) -> Run:
    repair = front.carry_out(point)
    columns = {f: np.array(c.cells, object)[c.codes] for f, c in repair.table.columns.items()}
    return Run(score_repairs(data, columns), score_insertions(data, repair.insertions))
