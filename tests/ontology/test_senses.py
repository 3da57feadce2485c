import random

from ofd_stream.ontology.senses import Ontology, Sense
from ofd_stream.values import Matching, from_literal, from_python


def test_look_ups_agree_with_a_scan_of_the_senses():
    generator = random.Random(0)
    for _ in range(200):
        parts = [
            Sense(generator.choice("1234"), tuple(generator.sample("aAbBcd", 2))) for _ in range(6)
        ]
        ontology = Ontology(parts, Matching(fold_case=True))
        for value in "abcde":
            ids = [part.id for part in parts if value in map(str.lower, part.synonyms)]
            assert ontology.senses_of(value.upper()) == (
                tuple(dict.fromkeys(ids)) or (f"={value}",)
            )
        for sense in ontology:
            merged = [name for part in parts if part.id == sense.id for name in part.synonyms]
            assert sense.synonyms == tuple(dict.fromkeys(merged))


def test_an_insertion_lists_an_own_sense_and_leaves_the_original_alone():
    before = Ontology([Sense("s", ("a",), "FDA")])
    after = before.with_insertions([("=USA", "US"), ("=USA", "America"), ("s", "US")])
    assert list(after) == [Sense("s", ("a", "US"), "FDA"), Sense("=USA", ("USA", "America", "US"))]
    assert after.senses_of("US") == ("=USA", "s")
    assert not before.knows("US")
    assert after.version != before.version


def test_an_inserted_number_is_found():
    """1.10 was stored as the text "1.10" and looked up as 1.1, so its approval had no effect."""
    number = from_literal("1.10")
    assert Ontology().with_insertions([("=x", number)]).senses_of(number) == ("=x",)


def test_a_synonym_that_starts_like_a_typed_value_is_text():
    value = from_python("\0text")
    assert Ontology([Sense("s", ("\0text",))]).senses_of(value) == ("s",)
    assert Ontology().with_insertions([("=x", value)]).senses_of(value) == ("=x",)
