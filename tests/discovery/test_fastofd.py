import itertools
import random
import tracemalloc

import pytest

from ofd_stream.discovery.budget import MEGABYTE, Budget
from ofd_stream.discovery.fastofd import minimal_rules
from ofd_stream.discovery.workspace import Optimisations
from ofd_stream.errors import InputError
from ofd_stream.ontology.inheritance import with_ancestors
from ofd_stream.ontology.senses import Ontology, Sense
from ofd_stream.rules.parsing import parse_rule, parse_rules
from ofd_stream.table import Table
from ofd_stream.values import OPAQUE, Matching, from_python
from tests.discovery.brute_force import listed_senses, minimal, random_case


def discovered(names, rows, ontologies=None, **options):
    discovery = minimal_rules(Table.from_rows(names, rows), ontologies or {}, **options)
    rules = list(discovery)
    assert discovery.stopped is None
    assert len(rules) == len(set(rules)) == len(discovery)
    return set(rules)


def noise(width, count, values, seed=0):
    rng = random.Random(seed)
    rows = [[str(rng.randrange(values)) for _ in range(width)] for _ in range(count)]
    return [f"f{i}" for i in range(width)], rows


def test_exact_rules_are_those_of_brute_force():
    for seed in range(250):
        names, rows, ontologies = random_case(seed)
        expected = minimal(names, rows, listed_senses(ontologies))
        assert discovered(names, rows, ontologies) == expected, seed


@pytest.mark.parametrize("percent", [5, 10, 30])
def test_approximate_rules_are_those_of_brute_force(percent):
    for seed in range(120):
        names, rows, ontologies = random_case(seed)
        expected = minimal(names, rows, listed_senses(ontologies), len(rows) * percent // 100)
        assert discovered(names, rows, ontologies, max_error=percent / 100) == expected, seed


@pytest.mark.parametrize(("steps", "percent"), [(1, 0), (2, 0), (1, 10)])
def test_inheritance_rules_are_those_of_brute_force(steps, percent):
    for seed in range(100):
        names, rows, ontologies = random_case(seed)
        senses_of = listed_senses(ontologies, steps)
        expected = minimal(names, rows, senses_of, len(rows) * percent // 100)
        inherited = {name: with_ancestors(each, steps) for name, each in ontologies.items()}
        assert discovered(names, rows, inherited, max_error=percent / 100) == expected, seed


@pytest.mark.parametrize("switch", Optimisations._fields)
def test_no_optimisation_changes_the_result(switch):
    without = Optimisations(**{switch: False})
    for seed, max_error in itertools.product(range(80), (0, 0.1)):
        case = random_case(seed)
        expected = discovered(*case, max_error=max_error)
        assert discovered(*case, max_error=max_error, optimisations=without) == expected, seed


def test_a_class_is_violated_although_all_its_pairs_agree():
    pairs = Ontology(Sense(a + b, (a, b)) for a, b in itertools.combinations("uvw", 2))
    rows = [("1", "p", "u"), ("1", "p", "v"), ("1", "q", "w")]
    rules = discovered(["x", "y", "z"], rows, {"z": pairs})
    assert {rule for rule in rules if rule.consequent == "z"} == {parse_rule("y -> z")}


def test_a_field_determined_up_to_synonyms_still_splits_classes():
    """Pruning as for plain FDs would lose `a, b -> c` because `a -> b` holds."""
    rows = [("1", "x", "p"), ("1", "y", "q"), ("2", "x", "r")]
    rules = discovered(["a", "b", "c"], rows, {"b": Ontology([Sense("s", ("x", "y"))])})
    assert parse_rule("a, b -> c") in rules


def test_the_allowed_share_is_not_lost_to_rounding():
    rows = [("x",)] * 71 + [(str(i),) for i in range(29)]
    assert discovered(["a"], rows, max_error=0.29) == {parse_rule("-> a")}
    assert discovered(["a"], rows, max_error=0.28) == set()


@pytest.mark.parametrize("max_error", [-0.1, 1, float("nan")])
def test_an_error_that_is_no_share_is_refused(max_error):
    with pytest.raises(InputError, match="share"):
        discovered(["a"], [], max_error=max_error)


def test_values_match_as_in_cleaning_and_missing_equals_missing():
    folded = {"name": Ontology(matching=Matching(fold_case=True, placeholders=frozenset({"?"})))}
    rows = [("7", "Ann"), (from_python(7), "ANN"), (None, "?"), ("", None), ("8", "Bo")]
    assert discovered(["id", "name"], rows, folded) == set(parse_rules(["id->name", "name->id"]))


def test_unreadable_records_and_arrays_are_left_out():
    rows = [("1", "x", OPAQUE), (OPAQUE, OPAQUE, OPAQUE), ("2", "x", None)]
    assert discovered(["a", "b", "tags"], rows) == {parse_rule("-> b")}
    assert discovered([], []) == set()


def test_more_fields_than_a_word_has_bits():
    names, rows = noise(130, 7, 6)
    ontologies = {name: Ontology([Sense("s", ("0", "1", "2"))]) for name in names[::9]}
    expected = minimal(names, rows, listed_senses(ontologies), max_antecedent=1)
    assert discovered(names, rows, ontologies, max_antecedent=1) == expected


def test_long_antecedents_across_words():
    names, rows = noise(6, 40, 3)
    keys = [f"key{i}" for i in range(61)]
    padded = [[*row, *[str(number)] * len(keys)] for number, row in enumerate(rows)]
    rules = discovered([*names, *keys], padded)
    among = {rule for rule in rules if set(rule.fields) <= {*names, "key0"}}
    assert among == minimal([*names, "key0"], [row[:7] for row in padded], listed_senses({}))


def test_few_witnesses_and_small_chunks_give_the_same_rules():
    names, rows = noise(11, 200, 4)
    unhindered = discovered(names, rows, optimisations=Optimisations(witnesses=False))
    assert discovered(names, rows, budget=Budget(memory=200_000)) == unhindered


def test_levels_account_for_the_work():
    discovery = minimal_rules(Table.from_rows(*noise(8, 50, 4)), {})
    assert [(level.antecedents, level.candidates) for level in discovery.levels[:3]] == [
        (1, 8),
        (8, 56),
        (28, 168),
    ]
    assert 0 < discovery.levels[2].validated < 168 / 4
    for level in discovery.levels:
        assert level.rules == sum(len(rule.antecedent) == level.size for rule in discovery)


def test_the_time_budget_ends_the_search_with_the_finished_levels():
    table = Table.from_rows(*noise(12, 30, 9))
    discovery = minimal_rules(table, {}, budget=Budget(12, clock=itertools.count().__next__))
    finished = len(discovery.levels) - 1
    assert f"time budget of 12 s ran out at antecedents of size {finished + 1}" in discovery.stopped
    assert list(discovery) == list(minimal_rules(table, {}, max_antecedent=finished)) != []


@pytest.mark.parametrize(("width", "count"), [(200, 300), (40, 3000)])
def test_the_memory_budget_holds(width, count):
    table = Table.from_rows(*noise(width, count, 2))
    minimal_rules(table, {}, max_antecedent=1)  # loads the kernels
    tracemalloc.start()
    try:
        discovery = minimal_rules(table, {}, budget=Budget(memory=8 * MEGABYTE))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert "memory budget of 8 MB" in discovery.stopped
    assert len(discovery.levels) >= 3
    assert peak <= 8 * MEGABYTE
