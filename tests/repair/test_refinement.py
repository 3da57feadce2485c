import random
from collections import Counter

import pytest
from scipy.optimize import linprog

from ofd_stream.ontology.senses import EMPTY, Ontology, Sense
from ofd_stream.repair.assignment import best_sense, sense_frequencies
from ofd_stream.repair.refinement import disagreement, refine

SENSES = Ontology([Sense("1", ("both", "one")), Sense("2", ("both", "two"))])


def transport_cost(counts, first, second):
    """The EMD by linear programming, with "both" as the canonical value where it occurs."""

    def read(sense):
        canonical = "both" if "both" in counts else sense
        spread = Counter()
        for value, count in counts.items():
            spread[canonical if sense in SENSES.senses_of(value) else value] += count
        return spread

    supply, demand = read(first), read(second)
    routes = [(a, b) for a in supply for b in demand]
    balance = [[a == s for a, _ in routes] for s in supply]
    balance += [[b == d for _, b in routes] for d in demand]
    amounts = [*supply.values(), *demand.values()]
    return linprog([a != b for a, b in routes], A_eq=balance, b_eq=amounts).fun


def test_emd_equals_the_cheapest_transport():
    rng = random.Random(0)
    for _ in range(30):
        values = rng.sample(["both", "one", "two", "neither"], rng.randint(1, 4))
        counts = {value: rng.randint(1, 9) for value in values}
        emd = disagreement(counts, "1", "2", SENSES).emd
        assert emd == pytest.approx(transport_cost(counts, "1", "2"))


def test_a_near_tie_follows_the_neighbour_only_above_theta():
    classes = {"x": {"both": 20, "one": 2, "two": 1}, "y": {"both": 9, "two": 30}}
    arguments = classes, {"x": "1", "y": "2"}, {("x", "y"): {"both": 5, "two": 1}}, SENSES
    assert refine(*arguments) == {"x": "2"}
    assert refine(*arguments, theta=1) == {}


def test_a_tie_is_settled_along_a_chain_of_neighbours():
    classes = {"x": {"both": 50}, "y": {"both": 40}, "z": {"both": 2, "two": 1}}
    overlaps = {("x", "y"): {"both": 9}, ("z", "y"): {"both": 1}}
    assert refine(classes, {"x": "1", "y": "1", "z": "2"}, overlaps, SENSES) == {"x": "2", "y": "2"}


def test_a_class_that_is_only_an_error_follows_its_neighbour():
    classes = {"x": {"typo": 1}, "y": {"a": 9, "typo": 1}}
    senses = {"x": "=typo", "y": "=a"}
    assert refine(classes, senses, {("x", "y"): {"typo": 1}}, EMPTY) == {"x": "=a"}


def test_an_error_alone_in_one_class_does_not_break_the_tie_in_another():
    """The record would vote twice, and the correct value be overwritten."""
    classes = {"x": {"one": 1, "typo": 1}, "y": {"typo": 1}}
    assert refine(classes, {"x": "1", "y": "=typo"}, {("x", "y"): {"typo": 1}}, SENSES) == {}


@pytest.mark.parametrize("support", [2, 3, 100])
def test_a_record_with_a_wrong_antecedent_turns_no_class(support):
    classes = {"x": {"a": support, "b": 1}, "y": {"b": 1000}}
    assert refine(classes, {"x": "=a", "y": "=b"}, {("x", "y"): {"b": 1}}, EMPTY) == {}


def test_a_unanimous_class_inside_a_larger_one_keeps_its_sense():
    classes = {"x": {"a": 20}, "y": {"a": 20, "b": 1000}}
    assert refine(classes, {"x": "=a", "y": "=b"}, {("x", "y"): {"a": 20}}, EMPTY) == {}


def test_the_result_depends_on_no_order():
    changed = 0
    for seed in range(100):
        rng = random.Random(seed)
        values = ["both", "both", "one", "two", "x"]
        rows = [(rng.randrange(4), rng.randrange(4, 9), rng.choice(values)) for _ in range(14)]
        results = []
        for flip in (1, -1):
            rng.shuffle(rows)
            classes, overlaps = {}, {}
            for a, b, value in rows:
                classes.setdefault(a, Counter())[value] += 1
                classes.setdefault(b, Counter())[value] += 1
                overlaps.setdefault((a, b)[::flip], Counter())[value] += 1
            senses = {k: best_sense(sense_frequencies(c, SENSES)) for k, c in classes.items()}
            results.append(refine(classes, senses, overlaps, SENSES))
        assert results[0] == results[1]
        changed += bool(results[0])
    assert changed > 30
