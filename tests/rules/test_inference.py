import itertools
import random

import pytest

from ofd_stream.rules.inference import closure, implies, minimal_cover, redundant
from ofd_stream.rules.parsing import parse_rule, parse_rules
from ofd_stream.rules.rule import Rule

FIELDS = "abcd"
SUBSETS = [frozenset(s) for size in range(5) for s in itertools.combinations(FIELDS, size)]


def random_rules(seed):
    rng = random.Random(seed)
    drawn = (rng.sample(FIELDS, rng.randint(1, 4)) for _ in range(rng.randint(0, 7)))
    return [Rule(tuple(fields[1:]), fields[0]) for fields in drawn]


def derivable(rules):
    """Apply the three axioms until nothing new follows."""
    known = {(x, x) for x in SUBSETS}
    known |= {(frozenset(r.antecedent), frozenset(r.consequent)) for r in rules}
    while True:
        grown = known | {(x, z) for x, y in known for z in SUBSETS if z <= y}
        grown |= {(x | z, y | w) for x, y in known for z, w in known}
        if grown == known:
            return known
        known = grown


@pytest.mark.parametrize("seed", range(12))
def test_closure_is_what_the_axioms_derive(seed):
    rules = random_rules(seed)
    assert derivable(rules) == {(x, y) for x in SUBSETS for y in SUBSETS if y <= closure(x, rules)}


def test_there_is_no_transitivity():
    rules = parse_rules(["a -> b", "b -> c", "a -> c"])
    assert not implies(rules[:2], parse_rule("a -> c"))
    assert minimal_cover(rules) == rules


@pytest.mark.parametrize("seed", range(30))
def test_the_cover_is_equivalent_and_has_nothing_to_spare(seed):
    rules = random_rules(seed)
    cover = minimal_cover(rules)
    assert all(closure(x, cover) == closure(x, rules) for x in SUBSETS)
    assert not any(implies(cover[:i] + cover[i + 1 :], rule) for i, rule in enumerate(cover))


def test_a_redundant_rule_is_blamed_on_one_that_stays():
    wide, middle, narrow = parse_rules(["a, b, c -> d", "a, b -> d", "a -> d"])
    assert redundant([wide, middle, narrow, narrow]) == {wide: narrow, middle: narrow}
