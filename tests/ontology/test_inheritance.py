import pytest

from ofd_stream.errors import InputError
from ofd_stream.ontology.inheritance import with_ancestors
from ofd_stream.ontology.senses import Ontology, Sense
from ofd_stream.values import Matching

DRUGS = Ontology(
    [
        Sense("analgesic", ("analgesic",)),
        Sense("nsaid", ("NSAID",), "ATC", ("analgesic",)),
        Sense("ibuprofen", ("ibuprofen", "Advil"), parents=("nsaid",)),
        Sense("naproxen", ("naproxen",), parents=("nsaid", "unlisted")),
        Sense("morphine", ("morphine",), parents=("analgesic",)),
    ],
    Matching(fold_case=True),
)


@pytest.mark.parametrize(
    ("steps", "senses"),
    [(0, ("ibuprofen",)), (1, ("ibuprofen", "nsaid")), (9, ("ibuprofen", "nsaid", "analgesic"))],
)
def test_a_value_gains_its_ancestors_nearest_first(steps, senses):
    assert with_ancestors(DRUGS, steps).senses_of("ADVIL") == senses


def test_an_ancestor_keeps_its_name_and_scheme():
    nsaid = with_ancestors(DRUGS, 1).sense("nsaid")
    assert (nsaid.synonyms, nsaid.scheme) == (("NSAID", "ibuprofen", "Advil", "naproxen"), "ATC")


def test_every_parent_counts_even_an_unlisted_one():
    assert with_ancestors(DRUGS, 1).senses_of("naproxen") == ("naproxen", "nsaid", "unlisted")


def test_a_cycle_ends():
    ring = Ontology([Sense("a", ("a",), parents=("b",)), Sense("b", ("b",), parents=("a", "b"))])
    assert with_ancestors(ring, 10**9).senses_of("a") == ("a", "b")


def test_negative_steps_are_refused():
    with pytest.raises(InputError, match="0 or more"):
        with_ancestors(DRUGS, -1)
