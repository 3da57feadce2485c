import random

from ofd_stream.ontology.senses import EMPTY, Ontology, Sense
from ofd_stream.repair.assignment import best_sense, insertion_sense, mad_sense, sense_frequencies
from ofd_stream.repair.cells import replacement

DRUGS = Ontology(
    [
        Sense("FDA", ("diltiazem hydrochloride", "cartia", "tiazac")),
        Sense("MoH", ("cartia", "aspirin", "ASA")),
    ]
)


def test_a_value_counts_for_each_of_its_senses():
    counts = {"cartia": 3, "ASA": 2, "tiazac": 1, "adizem": 1}
    assert sense_frequencies(counts, DRUGS) == {"FDA": 4, "MoH": 5, "=adizem": 1}


def test_a_tie_keeps_the_current_sense_and_else_prefers_a_listed_one():
    tied = {"=adizem": 2, "MoH": 2, "FDA": 2, "other": 1}
    assert best_sense(tied, "MoH") == "MoH"
    assert best_sense(tied, "other") == best_sense(tied) == "FDA"


def test_a_term_wins_a_tie_with_its_ancestor():
    ontology = Ontology([Sense("NSAID", ("ibuprofen", "naproxen")), Sense("term", ("ibuprofen",))])
    assert best_sense(sense_frequencies({"ibuprofen": 3}, ontology), None, ontology) == "term"


def test_insertions_go_to_a_listed_sense_only_if_it_is_the_runner_up():
    assert insertion_sense("=new", {"new": 9, "tiazac": 3, "other": 2}, DRUGS) == "FDA"
    assert insertion_sense("=new", {"new": 9, "tiazac": 1, "other": 2}, DRUGS) == "=new"


def test_fractional_counts_sum_alike_in_any_order():
    ontology = Ontology([Sense("s", tuple("abcdefgh"))])
    rng = random.Random(1)
    items = [(value, rng.random()) for value in "abcdefgh"]
    sums = {sense_frequencies(dict(rng.sample(items, 8)), ontology)["s"] for _ in range(30)}
    assert len(sums) == 1


def test_mad_follows_a_dominant_value():
    assert mad_sense({"cartia": 9, "ASA": 4, "tiazac": 2, "x": 2, "y": 2}, DRUGS) == "MoH"


def test_mad_can_follow_a_rare_value_where_coverage_does_not():
    counts = {"cartia": 10, "tiazac": 9, "typo": 1}
    assert mad_sense(counts, DRUGS) == "=typo"
    assert best_sense(sense_frequencies(counts, DRUGS)) == "FDA"


def test_replacement_is_the_commonest_spelling_in_the_sense():
    counts = {"ASA": 9, "tiazac": 3, "cartia": 2}
    assert replacement([("FDA", counts)], DRUGS) == "tiazac"
    assert replacement([("=b", {"a": 5, "b": 1})], EMPTY) == "b"


def test_replacement_suits_every_class_or_is_none():
    fda, moh = ("FDA", {"tiazac": 9, "cartia": 1}), ("MoH", {"ASA": 9})
    assert replacement([fda, moh], DRUGS) == "cartia"
    assert replacement([("FDA", {"tiazac": 9}), moh], DRUGS) is None


def test_equally_common_spellings_are_chosen_in_a_fixed_order():
    for counts in ({"tiazac": 2, "cartia": 2}, {"cartia": 2, "tiazac": 2}):
        assert replacement([("FDA", counts)], DRUGS) == "cartia"
