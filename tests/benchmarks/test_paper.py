import numpy as np
import pytest

from benchmarks.paper.__main__ import ALL, main
from benchmarks.paper.generator import Parameters, generate
from benchmarks.paper.scoring import cells, score_insertions, score_repairs
from ofd_stream.repair.candidates import Insertion
from ofd_stream.rules.checking import violated_classes
from ofd_stream.table import Column, Table


@pytest.fixture(scope="module")
def data():
    return generate(Parameters(rows=4000))


def test_the_truth_obeys_the_rules_only_up_to_synonyms(data):
    true = {field: Column.encode(truth.values.tolist()) for field, truth in data.truth.items()}
    table = Table({**data.table.columns, **true}, data.table.rows)
    complete = {field: truth.complete for field, truth in data.truth.items()}
    assert (len(table.columns), len(data.rules)) == (15, 10)
    for rule in data.rules:
        assert not violated_classes(table, rule, complete)
        assert violated_classes(table, rule, {})
        assert violated_classes(data.table, rule, complete)


def test_errors_are_half_new_values_and_half_from_the_domain(data):
    known = [
        truth.complete.knows(value)
        for field, truth in data.truth.items()
        for value in cells(data, field)[truth.wrong]
    ]
    assert len(known) / (6 * data.table.rows) == pytest.approx(0.03, abs=0.005)
    assert np.mean(known) == pytest.approx(0.5, abs=0.06)


def test_the_scores_tell_right_from_wrong(data):
    cleaned = {field: truth.values.copy() for field, truth in data.truth.items()}
    assert score_repairs(data, cleaned) == (1, 1, 1, 0)

    field, truth = "a_detail1", data.truth["a_detail1"]
    errors = sum(int(t.wrong.sum()) for t in data.truth.values())
    synonym, botched = np.flatnonzero(truth.wrong)[:2]
    names = truth.complete.sense(truth.senses[synonym]).synonyms
    cleaned[field][synonym] = next(name for name in names if name != truth.values[synonym])
    cleaned[field][[botched, np.flatnonzero(~truth.wrong)[0]]] = "nonsense"
    changed = errors + 1
    expected = (errors - 1) / changed, (errors - 1) / errors, (errors - 2) / changed, 1
    assert score_repairs(data, cleaned) == expected

    value = min(truth.removed)
    sense = truth.complete.senses_of(value)[0]
    insertions = [Insertion(field, sense, value), Insertion(field, sense, "nonsense")]
    removed = sum(len(t.removed) for t in data.truth.values())
    assert score_insertions(data, insertions) == (0.5, 1 / removed)


def test_every_experiment_runs_in_quick_mode(tmp_path, capsys):
    assert main(["--quick"]) == main(["--quick", "6", "--images", str(tmp_path)]) == 0
    assert capsys.readouterr().out.count("\n|---") == len(ALL) + 1
    assert (tmp_path / "experiment-6.png").stat().st_size
