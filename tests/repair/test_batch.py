import random

import pytest

from ofd_stream.ontology.senses import Ontology, Sense
from ofd_stream.repair.batch import repair_front
from ofd_stream.repair.candidates import Insertion
from ofd_stream.repair.settings import RepairSettings
from ofd_stream.rules.parsing import parse_rules
from ofd_stream.rules.rule import Rule
from ofd_stream.table import Table
from ofd_stream.values import OPAQUE, Matching, from_literal
from tests.repair.oracle import random_ontology, records_of, satisfies, table_of, true_front

DRUGS = Ontology(
    [
        Sense("FDA", ("diltiazem hydrochloride", "cartia", "tiazac")),
        Sense("MoH", ("cartia", "aspirin", "ASA")),
    ]
)
EXACT = RepairSettings(exact=True)


def front_of(table, rules, settings=None, **ontologies):
    return repair_front(table, parse_rules(rules.split(";")), ontologies, settings)


def pairs(front):
    return [(point.insertions, point.changes) for point in front.points]


def changes_at(front, insertions=0):
    repair = front.carry_out(front.at_most(insertions))
    return {(row, f): v for f, values in repair.changes.items() for row, v in values.items()}


@pytest.mark.parametrize("settings", [None, EXACT, RepairSettings("mad", None, "auto")])
def test_the_papers_class(settings):
    table = table_of("diagnosis drug", "h,cartia", "h,ASA", "h,tiazac", "h,adizem")
    front = front_of(table, "diagnosis -> drug", settings, drug=DRUGS)
    assert pairs(front)[-1] == (2, 0)
    if not settings or settings.assignment != "mad":
        assert pairs(front) == [(0, 2), (1, 1), (2, 0)]


def test_a_class_whose_pairs_all_agree_is_repaired():
    ontology = Ontology([Sense("1", ("u", "v")), Sense("2", ("v", "w")), Sense("3", ("u", "w"))])
    front = front_of(table_of("x a", "1,u", "1,v", "1,w"), "x -> a", a=ontology)
    assert pairs(front) == [(0, 1), (1, 0)]


@pytest.mark.parametrize("rows", [[], ["1,u", "1,u", "2,v", ",w", "1,"]])
@pytest.mark.parametrize("settings", [None, EXACT])
def test_a_table_with_no_violation_has_one_point(rows, settings):
    front = front_of(table_of("x a", *rows), "x -> a", settings)
    assert pairs(front) == [(0, 0)]
    assert front.carry_out(front.points[0], fill_missing=True).insertions == []


def test_one_insertion_serves_every_class_of_its_sense():
    rows = [f"{x},{drug}" for x in "123" for drug in ("tiazac", "tiazac", "adizem")]
    front = front_of(table_of("x drug", *rows), "x -> drug", drug=DRUGS)
    assert pairs(front) == [(0, 3), (1, 0)]
    assert front.carry_out(front.points[1]).insertions == [Insertion("drug", "FDA", "adizem")]


def test_an_unlisted_majority_joins_the_listed_sense_and_not_the_reverse():
    table = table_of("x drug", *["1,adizem"] * 5, "1,tiazac", "1,cartia")
    front = front_of(table, "x -> drug", drug=DRUGS)
    assert pairs(front) == [(0, 2), (1, 0)]
    assert front.carry_out(front.points[1]).insertions == [Insertion("drug", "FDA", "adizem")]


def test_a_cell_in_two_classes_gets_a_value_of_both_senses():
    rows = [*["1,p,tiazac"] * 3, *["2,q,ASA"] * 3, "1,q,typo"]
    front = front_of(table_of("x y drug", *rows), "x -> drug; y -> drug", drug=DRUGS)
    assert changes_at(front) == {(6, "drug"): "cartia"}


def test_a_record_between_two_unrelated_classes_is_emptied_and_no_class_overwritten():
    rows = [*["1,p,u"] * 3, *["2,q,v"] * 3, "1,q,u"]
    assert changes_at(front_of(table_of("x y a", *rows), "x -> a; y -> a")) == {(6, "a"): ""}


@pytest.mark.parametrize("theta", [0, None])
def test_an_error_alone_in_its_second_class_is_repaired_and_not_emptied(theta):
    table = table_of("x y a", "1,p,u", "1,p,u", "1,q,typo")
    front = front_of(table, "x -> a; y -> a", RepairSettings(theta=theta))
    assert changes_at(front) == {(2, "a"): "u"}
    assert pairs(front) == [(0, 1), (1, 0)]


def test_a_repair_follows_the_record_into_its_new_class():
    rows = [*["1,Paris,FR"] * 3, *["2,Rome,IT"] * 3, "1,Pariss,FX"]
    front = front_of(table_of("zip city country", *rows), "zip -> city; city -> country")
    assert changes_at(front) == {(6, "city"): "Paris", (6, "country"): "FR"}
    assert pairs(front) == [(0, 2), (1, 0)]


@pytest.mark.parametrize(
    ("wrong", "field", "truth"), [("1,B,x", "name", "A"), ("2,A,x", "id", "1")]
)
def test_in_a_cycle_the_one_wrong_field_is_changed(wrong, field, truth):
    table = table_of("id name city", *["1,A,x"] * 3, *["2,B,y"] * 3, wrong)
    front = front_of(table, "id -> name; name -> id; name -> city")
    assert changes_at(front) == {(6, field): truth}


def test_only_a_clear_winner_fills_and_never_into_a_violation():
    rows = ["1,u,p", "1,u,p", "1,,p", "1,,q", "2,u,p", "2,v,r", "2,,p", "3,w,s", "3,,s"]
    front = front_of(table_of("x a b", *rows), "x -> a")
    assert front.carry_out(front.points[0], fill_missing=True).fills == {"a": {2: "u", 3: "u"}}
    chained = front_of(table_of("x a b", *rows), "x -> a; a -> b")
    assert 3 not in chained.carry_out(chained.points[0], fill_missing=True).fills["a"]


def test_a_number_with_trailing_zeros_can_be_inserted():
    one, other = from_literal("2"), from_literal("1.10")
    front = front_of(Table.from_rows(["x", "a"], [["1", one], ["1", one], ["1", other]]), "x -> a")
    assert changes_at(front) == {(2, "a"): one}
    assert changes_at(front, 1) == {}


def random_case(rng):
    names, values = list("abcd"), ["u", "v", "w", "U", "x", from_literal("1.10")]
    cells = [*values[: rng.randint(2, 6)] * 4, "", None, OPAQUE]
    table = Table.from_rows(names, [rng.choices(cells, k=4) for _ in range(rng.randint(1, 18))])
    rules = []
    for _ in range(rng.randint(1, 5)):
        consequent, *antecedent = rng.sample(names, rng.choice([1, 2, 2, 2, 2, 3, 3]))
        rules.append(Rule(tuple(antecedent), consequent))
    matchings = [Matching(), Matching(fold_case=True), Matching(placeholders=frozenset("x"))]
    ontologies = {
        n: random_ontology(rng, values[:5], matching=rng.choice(matchings)) for n in names
    }
    return table, rules, ontologies


def test_every_point_satisfies_any_rules_at_the_cost_it_states():
    """Chains, cycles, shared consequents, empty antecedents, folding and missing values."""
    for seed in range(150):
        rng = random.Random(seed)
        table, rules, ontologies = random_case(rng)
        settings = RepairSettings(
            rng.choice(["coverage", "mad"]),
            rng.choice([0, 2, None]),
            rng.choice([1, 3, "auto"]),
            exact=seed % 10 == 0,
        )
        front = repair_front(table, rules, ontologies, settings)
        assert front.points[0].insertions == front.points[-1].changes == 0
        inserted = set()
        for point, added, dropped in front.differences(front.points):
            repair = front.carry_out(point, fill_missing=seed % 3 == 0)
            before, after = records_of(table), records_of(repair.table)
            assert satisfies(after, rules, repair.ontologies), seed
            altered = [a[f] for a, b in zip(before, after, strict=True) for f in a if a[f] != b[f]]
            assert OPAQUE not in altered
            assert len(altered) == point.changes + sum(map(len, repair.fills.values())), seed
            inserted = (inserted | set(added)) - set(dropped)
            assert sorted(inserted) == repair.insertions
            assert len(inserted) == point.insertions, seed


def test_the_exact_front_is_the_true_one_and_the_heuristic_is_never_below_it():
    behind = 0
    for seed in range(40):
        rng = random.Random(seed)
        rows = [[rng.choice("12"), rng.choice("12"), rng.choice("uvwx")] for _ in range(7)]
        table = Table.from_rows(["x", "y", "a"], rows)
        rules = parse_rules(["x -> a", "y -> a"][: 1 + seed % 2])
        ontology = random_ontology(rng, list("uvw"))
        truth = true_front(records_of(table), rules, ontology)
        exact = repair_front(table, rules, {"a": ontology}, EXACT)
        heuristic = repair_front(table, rules, {"a": ontology})
        assert pairs(exact) == truth, seed
        assert all(exact.at_most(size).changes <= cost for size, cost in pairs(heuristic))
        behind += pairs(heuristic) != truth
    assert behind, "no case tells the two solvers apart"
