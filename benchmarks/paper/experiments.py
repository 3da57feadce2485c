"""Each experiment yields the rows of its table. `scale` shrinks the number of records."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from statistics import mean

import numpy as np

from benchmarks.paper import runs
from benchmarks.paper.generator import Dataset, Parameters, generate
from benchmarks.paper.scoring import alarms, ratio, score_senses
from ofd_stream.repair.pareto import knee
from ofd_stream.repair.settings import RepairSettings

Row = dict[str, float | int | str]

DEFAULTS = Parameters()
MEDIUM = replace(DEFAULTS, rows=200_000)
"""The low end of the sizes at which the paper assigns senses."""
SMALL = replace(DEFAULTS, rows=50_000)
"""The low end of the sizes at which the paper runs its repairs."""
TINY = replace(DEFAULTS, rows=10_000, incompleteness=0)
SENSE_TARGET = 0.97
REPAIR_TARGET = 0.95


@dataclass(frozen=True)
class Scale:
    share: float = 1
    stride: int = 1
    """Take every so many of a parameter's values."""

    def data(self, base: Parameters, **changes: float) -> Dataset:
        parameters = replace(base, **changes)
        return generate(replace(parameters, rows=int(parameters.rows * self.share)))

    def of(self, *values: int) -> tuple[int, ...]:
        return values[:: self.stride]


@dataclass(frozen=True)
class Experiment:
    title: str
    rows: Callable[[Scale], Iterator[Row]]
    panels: tuple[tuple[str, ...], ...] = ()
    """For each plot, its axis label and then its columns. They run over the table's first."""


def met(*conditions: bool) -> str:
    return "met" if all(conditions) else "MISSED"


def sense_defaults(scale: Scale) -> Iterator[Row]:
    for percent in (4, 0):
        data = scale.data(DEFAULTS, incompleteness=percent / 100)
        score = score_senses(data, RepairSettings())
        target = met(score.precision >= SENSE_TARGET)
        yield {
            "Incomplete, %": percent,
            "Sense precision": score.precision,
            "Identical sense": score.identical,
            f"Target {SENSE_TARGET}": target,
        }


def repair_defaults(scale: Scale) -> Iterator[Row]:
    data = scale.data(DEFAULTS, incompleteness=0)
    front, _ = runs.batch(data)
    scores = {
        "`clean --policy repair`": runs.clean(data, "repair").repairs,
        "`repair --insertions 0`": runs.score_point(data, front, front.points[0]).repairs,
    }
    for run, score in scores.items():
        yield {
            "Run": run,
            "Precision": score.precision,
            "Recall": score.recall,
            "Precision, exact spelling": score.spelling,
            "Correct cells changed": score.harmed,
            f"Target {REPAIR_TARGET}": met(min(score.precision, score.recall) >= REPAIR_TARGET),
        }


def false_alarms(scale: Scale) -> Iterator[Row]:
    data = scale.data(DEFAULTS)
    errors = sum(int(truth.wrong.sum()) for truth in data.truth.values())
    correct = len(data.truth) * data.table.rows - errors
    complete = {field: truth.complete for field, truth in data.truth.items()}
    checks = {"Plain FDs": {}, "OFDs, 4% incomplete": data.ontologies, "OFDs, complete": complete}
    for name, ontologies in checks.items():
        false, true = alarms(data, ontologies)
        yield {
            "Check": name,
            "False alarms": false,
            "Share of correct cells": false / correct,
            "Share of alarms": ratio(false, false + true),
            "Errors found": ratio(true, errors),
        }


def _senses(data: Dataset) -> Row:
    mad = score_senses(data, RepairSettings("mad", theta=None))
    coverage = score_senses(data, RepairSettings(theta=None))
    refined = score_senses(data, RepairSettings())
    return {
        "MAD": mad.precision,
        "Coverage": coverage.precision,
        "Coverage, refined": refined.precision,
        "Identical: coverage": coverage.identical,
        "Identical: refined": refined.identical,
        "Seconds": f"{refined.seconds:.1f}",
    }


def senses_by_count(scale: Scale) -> Iterator[Row]:
    for senses in scale.of(2, 4, 6, 8, 10):
        yield {"Senses": senses, **_senses(scale.data(MEDIUM, senses=senses))}


def senses_by_errors(scale: Scale) -> Iterator[Row]:
    for percent in scale.of(3, 6, 9, 12, 15):
        yield {"Errors, %": percent, **_senses(scale.data(MEDIUM, errors=percent / 100))}


def senses_by_rows(scale: Scale) -> Iterator[Row]:
    for rows in scale.of(200_000, 400_000, 600_000, 800_000, 1_000_000):
        data = scale.data(DEFAULTS, rows=rows)
        score = score_senses(data, RepairSettings())
        yield {
            "Records": data.table.rows,
            "Coverage, refined": score.precision,
            "Identical: refined": score.identical,
            "Seconds": f"{score.seconds:.1f}",
        }


def repairs_by_beam(scale: Scale) -> Iterator[Row]:
    data = scale.data(SMALL)
    for beam in scale.of(1, 2, 3, 4, 5):
        front, seconds = runs.batch(data, RepairSettings(beam=beam))
        score = runs.score_point(data, front, knee(front.points)).repairs
        yield {
            "Beam": beam,
            "Precision": score.precision,
            "Recall": score.recall,
            "Changes over all levels": sum(sum(part.changes) for part in front.components),
            "Seconds": f"{seconds:.1f}",
        }


def _repairs(data: Dataset) -> Row:
    stream = runs.clean(data, "repair").repairs
    front, seconds = runs.batch(data)
    whole = runs.score_point(data, front, front.points[0]).repairs
    return {
        "clean: precision": stream.precision,
        "clean: recall": stream.recall,
        "repair: precision": whole.precision,
        "repair: recall": whole.recall,
        "Exact spelling": f"{stream.spelling:.2f} / {whole.spelling:.2f}",
        "Seconds": f"{seconds:.1f}",
    }


def repairs_by_errors(scale: Scale) -> Iterator[Row]:
    for percent in scale.of(3, 6, 9, 12, 15):
        data = scale.data(SMALL, errors=percent / 100, incompleteness=0)
        yield {"Errors, %": percent, **_repairs(data)}


def insertions_by_incompleteness(scale: Scale) -> Iterator[Row]:
    for percent in scale.of(2, 4, 6, 8, 10):
        data = scale.data(SMALL, incompleteness=percent / 100)
        front, _ = runs.batch(data)
        row: Row = {"Incomplete, %": percent}
        at_knee = runs.score_point(data, front, knee(front.points))
        for name, run in ("knee", at_knee), ("review", runs.clean(data, "review")):
            row[f"{name}: insertion precision"], row[f"{name}: insertion recall"] = run.insertions
            row[f"{name}: repair precision"], row[f"{name}: repair recall"] = run.repairs[:2]
        untouched = runs.score_point(data, front, front.points[0])
        row["no insertions: repair precision"] = untouched.repairs.precision
        yield row


def repairs_by_rules(scale: Scale) -> Iterator[Row]:
    for rules in scale.of(10, 20, 30, 40, 50):
        data = scale.data(TINY, rules=rules)
        yield {"Rules": rules, **_repairs(data)}


def repairs_by_rows(scale: Scale) -> Iterator[Row]:
    for rows in scale.of(50_000, 100_000, 150_000, 200_000, 250_000):
        data = scale.data(SMALL, rows=rows, incompleteness=0)
        front, seconds = runs.batch(data)
        score = runs.score_point(data, front, front.points[0]).repairs
        yield {
            "Records": data.table.rows,
            "Precision": score.precision,
            "Recall": score.recall,
            "Exact spelling": f"{score.spelling:.2f}",
            "Seconds": f"{seconds:.1f}",
        }


def repairs_by_class_size(scale: Scale) -> Iterator[Row]:
    for shrink in scale.of(1, 10, 50):
        data = scale.data(TINY, shrink=shrink)
        keys = (data.table.columns[rule.antecedent[0]] for rule in data.rules)
        sizes = np.concatenate([np.bincount(column.codes) for column in keys])
        yield {
            "Median class": int(np.median(sizes)),
            "Sense precision": score_senses(data, RepairSettings()).precision,
            **_repairs(data),
        }


def refinement_gain(scale: Scale) -> Iterator[Row]:
    datasets = [scale.data(TINY, errors=0.09, shrink=10, seed=seed) for seed in (0, 1)]
    variants = {
        "MAD": RepairSettings("mad", theta=None),
        "MAD, refined": RepairSettings("mad"),
        "Coverage": RepairSettings(theta=None),
        "Coverage, refined at θ = 10": RepairSettings(theta=10),
        "Coverage, refined": RepairSettings(),
    }
    for name, settings in list(variants.items())[:: scale.stride]:
        fronts = [(data, runs.batch(data, settings)[0]) for data in datasets]
        scores = [runs.score_point(data, front, front.points[0]).repairs for data, front in fronts]
        yield {
            "Assignment": name,
            "Precision": mean(score.precision for score in scores),
            "Recall": mean(score.recall for score in scores),
            "Correct cells changed": sum(score.harmed for score in scores),
        }


_SECONDS = "CPU seconds", "Seconds"
_SENSES = (
    ("Sense precision", "MAD", "Coverage", "Coverage, refined"),
    ("Share with the identical sense", "Identical: coverage", "Identical: refined"),
    _SECONDS,
)
_BATCH = ("Repairs", "Precision", "Recall"), _SECONDS
_REPAIRS = (
    ("Repairs", "clean: precision", "clean: recall", "repair: precision", "repair: recall"),
    _SECONDS,
)
_INSERTIONS = tuple(
    (
        f"{kind.capitalize()}s",
        *(
            f"{run}: {kind} {score}"
            for run in ("review", "knee")
            for score in ("precision", "recall")
        ),
    )
    for kind in ("insertion", "repair")
)

EXPERIMENTS = {
    "senses": Experiment("Senses at the defaults", sense_defaults),
    "repairs": Experiment("Repairs at the defaults", repair_defaults),
    "5": Experiment("False alarms", false_alarms),
    "6": Experiment("Senses, by their number", senses_by_count, _SENSES),
    "7": Experiment("Senses, by error rate", senses_by_errors, _SENSES),
    "8": Experiment(
        "Senses, by table size",
        senses_by_rows,
        (("Senses", "Coverage, refined", "Identical: refined"), _SECONDS),
    ),
    "9": Experiment("Repairs, by beam width", repairs_by_beam, _BATCH),
    "10": Experiment("Repairs, by error rate", repairs_by_errors, _REPAIRS),
    "11": Experiment("Insertions, by incompleteness", insertions_by_incompleteness, _INSERTIONS),
    "12": Experiment("Repairs, by number of rules", repairs_by_rules, _REPAIRS),
    "13": Experiment("Repairs, by table size", repairs_by_rows, _BATCH),
    "classes": Experiment("Repairs, by class size", repairs_by_class_size),
    "refinement": Experiment("Repairs, by sense assignment", refinement_gain),
}
