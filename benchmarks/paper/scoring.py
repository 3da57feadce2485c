"""Scores against a generated table's ground truth."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from time import process_time
from typing import NamedTuple

import numpy as np

from benchmarks.paper.generator import Dataset
from ofd_stream.ontology.senses import Ontology
from ofd_stream.repair.candidates import Candidates, Insertion
from ofd_stream.repair.classes import classes_by_consequent
from ofd_stream.repair.interpretation import assign_senses
from ofd_stream.repair.settings import RepairSettings


class SenseScore(NamedTuple):
    precision: float
    """The share of classes whose sense, in the complete ontology, has all their true values."""
    identical: float
    """The share whose sense is the very one they were drawn from."""
    seconds: float


class RepairScore(NamedTuple):
    precision: float
    recall: float
    """Both count a repair as correct if it writes any name of the record's true sense."""
    spelling: float
    """Precision if only the record's original spelling is correct."""
    harmed: int
    """Correct cells that were changed."""


class InsertionScore(NamedTuple):
    precision: float
    """The share of insertions whose value truly belongs to their sense."""
    recall: float
    """The share of removed values that were put back into a sense they belong to."""


def ratio(part: float, whole: float) -> float:
    return part / whole if whole else float("nan")


def score_senses(data: Dataset, settings: RepairSettings) -> SenseScore:
    """Assign senses, and score the classes of two or more records, as the paper strips the rest."""
    started = process_time()
    by_consequent = classes_by_consequent(data.table, data.rules, data.ontologies)
    for rules in by_consequent.values():
        assign_senses(rules, settings)
    seconds = process_time() - started

    total = right = identical = 0
    candidates = Candidates()
    for field, rules in by_consequent.items():
        truth = data.truth[field]
        for classes in rules:
            values = defaultdict(set)
            for class_id, value in set(zip(classes.of_row.tolist(), truth.values, strict=True)):
                values[class_id].add(value)
            ids, firsts, sizes = np.unique(classes.of_row, return_index=True, return_counts=True)
            for class_id, row in zip(ids[sizes > 1].tolist(), firsts[sizes > 1], strict=True):
                sense = candidates.target(classes, class_id)[0]
                total += 1
                right += values[class_id].issubset(truth.complete.sense(sense).synonyms)
                identical += sense == truth.senses[row]
    return SenseScore(ratio(right, total), ratio(identical, total), seconds)


def cells(data: Dataset, field: str) -> np.ndarray:
    column = data.table.columns[field]
    return np.array(column.cells, object)[column.codes]


def score_repairs(data: Dataset, cleaned: Mapping[str, Sequence[str]]) -> RepairScore:
    errors = changed = right = spelled = harmed = 0
    for field, truth in data.truth.items():
        after = np.array(cleaned[field], object)
        errors += int(truth.wrong.sum())
        for row in np.flatnonzero(after != cells(data, field)):
            changed += 1
            if not truth.wrong[row]:
                harmed += 1
            elif truth.senses[row] in truth.complete.senses_of(after[row]):
                right += 1
                spelled += after[row] == truth.values[row]
    return RepairScore(ratio(right, changed), ratio(right, errors), ratio(spelled, changed), harmed)


def score_insertions(data: Dataset, insertions: Iterable[Insertion]) -> InsertionScore:
    total, right, restored = 0, 0, set()
    for field, sense, value in insertions:
        complete, removed = data.truth[field].complete, data.truth[field].removed
        total += 1
        # An own sense stands for its one value, and is right if some true sense has both.
        names = {value, *complete.sense(sense).synonyms}
        if any(names.issubset(complete.sense(s).synonyms) for s in complete.senses_of(value)):
            right += 1
            pair = {value, sense[1:]}
            restored.update((field, name) for name in pair & removed)
    missing = sum(len(truth.removed) for truth in data.truth.values())
    return InsertionScore(ratio(right, total), ratio(len(restored), missing))


def alarms(data: Dataset, ontologies: Mapping[str, Ontology]) -> tuple[int, int]:
    """Count the correct and the wrong cells that lie outside the sense of one of their classes."""
    false = true = 0
    for field, rules in classes_by_consequent(data.table, data.rules, ontologies).items():
        assign_senses(rules, RepairSettings(theta=None))
        flagged = np.any([classes.outliers() for classes in rules], axis=0)
        false += int((flagged & ~data.truth[field].wrong).sum())
        true += int((flagged & data.truth[field].wrong).sum())
    return false, true
