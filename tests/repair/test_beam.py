import random
from itertools import combinations

from ofd_stream.repair.beam import beam_search
from ofd_stream.repair.candidates import Edit, Insertion


def edit(cells, needs):
    return Edit(range(cells), {"a": "v"}, frozenset(Insertion("a", "s", str(n)) for n in needs))


def left(edits, inserted):
    return sum(e.cells for e in edits if not e.needs <= set(inserted))


def test_each_level_costs_what_it_states_and_a_full_beam_is_optimal():
    for seed in range(100):
        rng = random.Random(seed)
        edits = [edit(rng.randint(1, 9), rng.sample(range(6), rng.randint(1, 3))) for _ in range(7)]
        candidates = set().union(*(e.needs for e in edits))
        for beam in (1, 3, "auto", 20):
            component = beam_search(edits, beam)
            for level, changes in enumerate(component.changes):
                inserted = component.toggled(0, level)
                assert (len(inserted), left(edits, inserted)) == (level, changes)
            assert component.changes[-1] == 0
        sizes = range(len(candidates) + 1)
        least = [min(left(edits, c) for c in combinations(candidates, k)) for k in sizes]
        assert component.changes == least


def test_a_wider_beam_finds_the_pair_that_greed_misses():
    edits = [edit(2, "a"), edit(9, "bc"), edit(1, "ad")]
    assert beam_search(edits, 1).changes[2] == 9
    assert beam_search(edits, 3).changes[2] == 3


def test_a_component_of_thousands_of_candidates_is_searched_to_the_end():
    component = beam_search([edit(1, (n, n + 1)) for n in range(3000)], "auto")
    assert (len(component.changes), component.changes[-1]) == (3002, 0)
