"""What is repaired, kept and proposed."""

import unicodedata
from decimal import Decimal

import pytest

from ofd_stream.ontology.senses import Ontology
from ofd_stream.values import Matching
from tests.engine.driver import Driver, ontology, rows

US = {"country": ontology(us=["USA", "America", "United States"], fr=["France"])}


def last(pipeline, records, field="country"):
    return pipeline.window(records)[-1].get(field)


def test_a_slip_becomes_the_most_common_spelling_of_the_sense():
    pipeline = Driver(ontologies=US)
    assert last(pipeline, rows("US", USA=5, America=9, **{"Untied States": 1})) == "America"
    [repair] = pipeline.events["repairs"]
    assert "misspelling of 'United States'" in repair.reason
    assert repair.confidence >= 0.8
    assert (repair.evidence.sense, repair.evidence.total) == ("us", 15)


@pytest.mark.parametrize(
    ("counts", "because"),
    [
        ({"Germany": 500, "Deutschland": 1}, "neither looks like a misspelling"),
        ({"Vietnam": 500, "Viet Nam": 8}, "recurs more than errors do"),
        ({"Germany": 5, "Germany.": 5}, "as frequent"),
        ({"Germany": 2, "Germani": 1}, "too few"),
        ({"Puerto Rico": 50, "Puerto Rico (US)": 1}, "neither looks like a misspelling"),
    ],
)
def test_a_possible_synonym_is_kept_marked_and_proposed(counts, because):
    pipeline, records = Driver(), rows("XX", **counts)
    assert pipeline.window(records) == records
    [proposal] = pipeline.events["review"]
    assert because in proposal.reason
    assert len(pipeline.outcome.pending) == proposal.support == counts[proposal.value]
    assert proposal.examples[0].record == {"code": "XX", "country": proposal.value}


def test_a_misspelt_rival_is_not_turned_into_the_leader():
    counts = {"Vietnam": 100, "Viet Nam": 40, "Viet Nan": 1}
    assert last(Driver(), rows("VN", **counts)) == "Viet Nan"


@pytest.mark.parametrize("elsewhere", [{"France": 20}, {"République": 40, "France": 20}])
def test_a_value_of_another_class_is_repaired(elsewhere):
    pipeline = Driver()
    pipeline.window(rows("FR", **elsewhere) + rows("IT", Italy=300))
    assert last(pipeline, rows("DE", Germany=20, France=1)) == "Germany"
    assert "belongs to other classes" in pipeline.events["repairs"][0].reason


def test_a_value_that_the_ontology_lists_elsewhere_is_repaired():
    assert last(Driver(ontologies=US), rows("US", USA=20, France=1)) == "USA"


def test_a_synonym_that_leads_in_a_few_classes_is_not_overwritten_in_the_others():
    records = rows("small", Alabama=4) + [r for n in range(9) for r in rows(n, AL=40, Alabama=3)]
    assert last(Driver(), records + rows("new", AL=30, Alabama=1)) == "Alabama"


def test_a_name_that_many_classes_use_does_not_belong_to_the_one_where_it_leads():
    records = rows("a", Georgia=40)
    for state in ("Tbilisi", "Atlanta", "Savannah"):
        records += rows(state, **{state: 100, "Georgia": 10})
    assert last(Driver(), records + rows("new", Augusta=30, Georgia=1)) == "Georgia"


def test_errors_that_recur_only_because_the_class_is_large_are_repaired():
    records = rows("a", yes=5000, no=100, yex=60) + rows("b", no=5000, yes=100, nop=60)
    cleaned = Driver().window(records)
    assert {(r["code"], r["country"]) for r in cleaned} == {("a", "yes"), ("b", "no")}


def test_a_rule_that_hardly_holds_repairs_less():
    mixed = [r for n in range(20) for r in rows(n, **{f"{n}{c}{c}{c}{c}": 5 for c in "abcd"})]
    slip = rows("DE", Germany=9, Germani=1)
    assert last(Driver(), slip) == "Germany"
    assert last(Driver(), mixed + slip) == "Germani"


def test_policy_repair_overwrites_every_minority_but_no_tie():
    cleaned = Driver(policy="repair").window(rows("DE", Germany=3, BRD=2) + rows("X", a=2, b=2))
    assert cleaned == rows("DE", Germany=5) + rows("X", a=2, b=2)


@pytest.mark.parametrize("gap", [{}, {"country": None}, {"country": ""}, {"country": "n/a"}])
def test_a_missing_value_is_filled_from_a_clear_winner(gap):
    senses = {"country": Ontology(matching=Matching(placeholders=frozenset(["n/a"])))}
    record = {"code": "NA", **gap}
    assert last(Driver(ontologies=senses), [*rows("NA", Namibia=5), record]) == "Namibia"
    for pipeline, others in (
        (Driver(ontologies=senses), rows("NA", Namibia=5, Nauru=5)),
        (Driver(ontologies=senses, fill_missing=False), rows("NA", Namibia=5)),
    ):
        assert pipeline.window([*others, record])[-1] is record
        assert len(others) not in pipeline.outcome.pending


def test_a_record_without_an_antecedent_is_in_no_class():
    pipeline = Driver(policy="repair")
    records = rows("", a=5, b=1) + rows(None, a=5, b=1) + [{"country": "c"}, None]
    assert pipeline.window(records) == records
    assert not pipeline.classes()


def test_matching_is_by_nfc_and_the_fields_folding():
    folded = Ontology(matching=Matching(fold_case=True, fold_whitespace=True))
    decomposed = unicodedata.normalize("NFD", "Côte")
    pipeline = Driver(ontologies={"code": folded, "country": folded}, policy="repair")
    records = rows("CI", Côte=9) + rows(" ci", **{decomposed: 1, "CÔTE ": 1, "x": 1})
    assert [r["country"] for r in pipeline.window(records)[-3:]] == [decomposed, "CÔTE ", "Côte"]


def test_numbers_and_booleans_keep_their_type_and_do_not_collide():
    def record(code, price):
        return {"code": code, "country": price}

    records = [record(1, Decimal("1.10"))] * 5 + [record(True, False)] * 5
    records += [record(1, Decimal("1.1")), record(1, 7), record(True, 0)]
    cleaned = Driver(policy="repair").window(records)
    assert [repr(r["country"]) for r in cleaned[-3:]] == [
        "Decimal('1.1')",
        "Decimal('1.10')",
        "False",
    ]


def places(**wrong):
    """Return two towns' records, then one of the first town with these fields changed."""
    first = {"zip": "10115", "city": "Berlin", "state": "Brandenburg", "dial": "030", "id": "B1"}
    second = {"zip": "80331", "city": "Munich", "state": "Bavaria", "dial": "089", "id": "M7"}
    return [first] * 20 + [second] * 20 + [{**first, **wrong}]


@pytest.mark.parametrize(
    "rules",
    ["zip -> city; zip -> state", "zip -> city; dial -> city", "zip -> city; city -> state"],
)
def test_a_wrong_antecedent_does_not_overwrite_correct_consequents(rules):
    records = places(zip="80331")
    assert Driver(rules).window(records) == records
    assert Driver(rules).window(places(city="Munich"))[-1]["state"] == "Brandenburg"


@pytest.mark.parametrize("policy", ["review", "repair"])
def test_a_wrong_antecedent_is_itself_repaired_when_a_rule_covers_it(policy):
    pipeline = Driver("zip -> city; zip -> state; id -> zip", policy=policy)
    assert pipeline.window(places(zip="80331"))[-1] == places()[0]
    assert [repair.field for repair in pipeline.events["repairs"]] == ["zip"]
    assert not pipeline.outcome.pending


def test_repairs_follow_a_chain_of_rules():
    pipeline = Driver("id -> zip; zip -> city; city -> state; state -> dial")
    records = places(zip="10l15", city="Berlim", state="Brandenbrug", dial="")
    assert pipeline.window(records)[-1] == records[0]


def test_a_cycle_changes_nothing_if_either_side_may_be_wrong():
    records = places(zip="80331")
    assert Driver("zip -> city; city -> zip").window(records) == records
    assert Driver("zip -> city; city -> zip").window(places(city="Berlim"))[-1] == records[0]


def test_a_difference_that_another_field_repeats_was_meant():
    records = [{"state": "al", "kind": "a1", "label": "al_a1"}] * 30
    odd = [{"state": "ak", "kind": "a1", "label": "ak_a1"}, {**records[0], "label": "ax_a1"}]
    cleaned = Driver("kind -> label; label -> state").window(records + odd)
    assert [record["label"] for record in cleaned[-2:]] == ["ak_a1", "al_a1"]


def test_a_cell_in_two_classes_gets_a_value_that_suits_both():
    senses = {"drug": ontology(fda=["cartia", "tiazac"], moh=["cartia", "aspirin"])}
    records = [{"a": 1, "b": 2, "drug": "tiazac"}] * 9 + [{"a": 3, "b": 4, "drug": "aspirin"}] * 9
    records += [{"a": 1, "b": 4, "drug": "cartia"}, {"a": 1, "b": 4, "drug": "junk"}]
    pipeline = Driver("a -> drug; b -> drug", ontologies=senses, policy="repair")
    assert last(pipeline, records, "drug") == "cartia"


def test_a_tied_class_takes_its_neighbours_sense_and_the_keeper_stores_it():
    senses = {"drug": ontology(fda=["tiazac"], moh=["aspirin"])}
    records = [{"a": "x", "b": "big", "drug": "tiazac"}] * 9
    records += [{"a": "tied", "b": "big", "drug": drug} for drug in ("aspirin", "tiazac")]
    pipeline = Driver("a -> drug; b -> drug", ontologies=senses, policy="repair")
    assert {record["drug"] for record in pipeline.window(records)} == {"tiazac"}
    assert pipeline.state("tied").sense == "fda"


def test_repairs_are_no_evidence():
    pipeline = Driver()
    pipeline.window(rows("DE", Germany=20, Germani=1))
    state = pipeline.state("DE")
    assert (state.accepted, state.outliers) == ({"Germany": 20}, {"Germani": 1})


def test_a_record_that_cannot_be_written_is_kept_and_marked():
    pipeline = Driver()
    records = [*rows("DE", Germany=20), {"code": "DE", "country": "Germani", "frozen": True}]
    assert pipeline.window(records) == records
    assert pipeline.outcome.pending == {20: ("country",)}
    assert not pipeline.events["repairs"]


def test_observing_reports_a_repair_and_changes_nothing():
    pipeline, records = Driver(observe_only=True), rows("DE", Germany=20, Germani=1)
    assert pipeline.window(records) == records
    assert [repair.applied for repair in pipeline.events["repairs"]] == [False]
    assert pipeline.outcome.pending == {20: ("country",)}


def test_a_frequent_value_is_one_proposal_with_few_events():
    pipeline = Driver()
    for _ in range(200):
        pipeline.window(rows("DE", Germany=9, Deutschland=5))
    proposals = pipeline.events["review"]
    assert len({proposal.id for proposal in proposals}) == 1
    assert [proposal.support for proposal in proposals] == [5 << n for n in range(8)]


def test_decisions_take_effect_and_can_be_undone():
    pipeline, records = Driver(), rows("DE", Germany=20, Deutschland=4, Prussia=3)
    pipeline.window(records)
    synonym, error = pipeline.events.pop("review")
    pipeline.decide(synonym, "approved")
    pipeline.decide(error, "rejected")

    assert pipeline.window(records) == rows("DE", Germany=20, Deutschland=4) + rows("DE", Germany=3)
    assert not pipeline.outcome.pending
    assert not pipeline.events["review"]

    pipeline.decide(synonym, "open")
    pipeline.decide(error, "open")
    assert pipeline.window(records) == records
    assert len(pipeline.outcome.pending) == 7


def test_a_rejection_follows_its_sense_into_a_larger_one():
    pipeline = Driver()
    pipeline.window(rows("SZ", Swaziland=20, Ngwane=3))
    pipeline.decide(pipeline.events["review"][-1], "rejected")
    pipeline.window(rows("SZ", Eswatini=50))
    [old_name] = [p for p in pipeline.events["review"] if p.value == "Swaziland"]
    pipeline.decide(old_name, "approved")
    assert last(pipeline, rows("SZ", Ngwane=1)) == "Eswatini"
