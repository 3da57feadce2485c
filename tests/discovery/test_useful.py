import itertools
import subprocess
import sys
import tracemalloc

import numpy as np
import pytest

from benchmarks.discovery.dirty_tables import Source, films, products, taxes
from ofd_stream.discovery.budget import MEGABYTE, Budget
from ofd_stream.discovery.measure import measure
from ofd_stream.discovery.useful import rank, useful_rules
from ofd_stream.ontology.senses import Ontology, Sense
from ofd_stream.rules.inference import redundant
from ofd_stream.rules.rule import Rule
from ofd_stream.table import Column, Table
from tests.discovery.brute_force import random_case


def found(names, rows, ontologies=None, **options):
    ranking = useful_rules(Table.from_rows(names, rows), ontologies or {}, **options)
    assert [r.score for r in ranking] == sorted((r.score for r in ranking), reverse=True)
    assert not redundant(ranked.rule for ranked in ranking)
    return {str(ranked.rule) for ranked in ranking}


@pytest.mark.parametrize("seed", range(3))
def test_real_rules_are_found_and_their_look_alikes_are_not(seed):
    table = taxes(3000, 0.02, seed)
    rules = found(table.names, table.dirty)
    assert {"zip -> city", "zip -> state", "area -> state"} <= rules
    assert rules & {"married, state -> exemption", "area, married -> exemption"}
    assert not rules & {"city -> state", "city -> zip", "name -> gender", "married -> exemption"}


@pytest.mark.parametrize("rate", [0, 0.03, 0.1])
def test_only_fields_that_have_a_real_rule_get_one(rate):
    table = products(3000, rate)
    sides = [rule.split(" -> ") for rule in found(table.names, table.dirty)]
    assert {left for left, _ in sides} <= {"maker", "maker_id"}
    assert {right for _, right in sides} == {"maker", "maker_id", "town", "region"}


@pytest.mark.parametrize("rows", [60, 400, 3000])
def test_tendencies_give_no_rule(rows):
    table = films(rows, 0)
    assert found(table.names, table.dirty) == set()


def test_many_random_fields_give_no_rule_by_accident():
    source = Source(0)
    rows = [[str(source.randrange(2 + i % 9)) for i in range(40)] for _ in range(16)]
    assert found([f"f{i}" for i in range(40)], rows) == set()


def test_a_constant_is_a_rule_only_if_its_exceptions_are_misspellings():
    source = Source(0)
    kinds = ("short", "series", "documentary", "trailer", "advert", "clip")
    rows = [["general hospital", source.mostly(0.97, "feature", kinds), "x"] for _ in range(500)]
    for at in range(12):
        rows[at][0] = rows[at][0][:at] + "x" + rows[at][0][at + 1 :]
    assert found(["type", "kind", "same"], rows) == {"-> type"}


def test_a_rule_that_holds_only_through_its_ontology():
    source = Source(0)
    names = {code: source.words(3) for code in "abcdefgh"}
    rows = [(code, source.choice(names[code])) for code in source.choices("abcdefgh", k=400)]
    ontology = Ontology(Sense(code, tuple(synonyms)) for code, synonyms in names.items())
    assert "code -> name" not in found(["code", "name"], rows)
    assert "code -> name" in found(["code", "name"], rows, {"name": ontology})


def test_unreliable_sources_do_not_hide_the_rules():
    """Sources that copy one another make `depart, arrive -> flight` hold better than the truth."""
    source = Source(0)
    rows = []
    for flight in source.words(60):
        reports = [[f"{source.randrange(1440)} min" for _ in range(3)] for _ in range(4)]
        rows += [[flight, *report] for report in source.choices(reports, [6, 2, 1, 1], k=25)]
    rules = found(["flight", "depart", "arrive", "land"], rows)
    assert {rule.split(" -> ")[1] for rule in rules} >= {"depart", "arrive", "land"}


def test_screening_loses_no_consequent_that_grading_every_candidate_finds():
    for table in taxes(2000, 0.05), products(2000, 0.1):
        encoded = Table.from_rows(table.names, table.dirty)
        candidates = (Rule((a,), b) for a, b in itertools.permutations(table.names, 2))
        useful = [rule for rule in candidates if measure(encoded, rule, {}).useful]
        assert rank(encoded, {}, max_antecedent=1).levels[1].rules == len(useful) > 0


def test_small_classes_of_a_long_table_survive_the_sample():
    entity = np.random.default_rng(0).permutation(150_000).astype(np.int32) // 3
    columns = {
        "id": Column(entity, [str(i) for i in range(50_000)]),
        "group": Column(entity % 700, [str(i) for i in range(700)]),
    }
    assert [r.rule for r in useful_rules(Table(columns, len(entity)), {})] == [
        Rule(("id",), "group")
    ]


def test_any_table_is_answered():
    assert found([], []) == set()
    for seed in range(200):
        names, rows, ontologies = random_case(seed, blank=[0, 0.3, 1][seed % 3])
        table = Table.from_rows(names, rows)
        for ranked in useful_rules(table, ontologies, max_antecedent=3):
            assert ranked == measure(table, ranked.rule, ontologies), seed


def test_a_budget_keeps_the_finished_levels(caplog):
    table = taxes(1000, 0)
    shorter = found(table.names, table.dirty, max_antecedent=1)
    budget = Budget(60, clock=itertools.count().__next__)
    assert found(table.names, table.dirty, budget=budget) == shorter
    assert "ran out at antecedents of size 2" in caplog.text
    assert (
        "memory"
        in rank(Table.from_rows(table.names, table.dirty), {}, budget=Budget(memory=9)).stopped
    )


def test_ranking_does_not_load_numba():
    code = "import sys, ofd_stream.cli.discover; sys.exit('numba' in sys.modules)"
    subprocess.run([sys.executable, "-c", code], check=True)


def test_the_memory_budget_holds():
    table = taxes(20_000, 0.03)
    encoded, budget = Table.from_rows(table.names, table.dirty), Budget(memory=6 * MEGABYTE)
    tracemalloc.start()
    try:
        ranking = rank(encoded, {}, budget=budget)
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert ranking.rules
    assert peak <= budget.memory
