import random

import pytest

from ofd_stream.curation.rule_changes import propose_rules
from ofd_stream.engine.plan import Plan
from ofd_stream.rules.rule import Rule
from ofd_stream.table import Table

RULE = Rule(("code",), "country")


@pytest.mark.parametrize(
    ("dissent", "retired"),
    [
        (lambda code, chance: f"local name of {code}", False),
        (lambda code, chance: f"name of {chance.randrange(12)}", True),
        (lambda code, chance: f"{chance.random()}", True),
        (lambda code, chance: chance.choice(["north", "south"]), True),
    ],
    ids=["unreviewed synonyms", "other classes' values", "noise", "a new meaning"],
)
def test_a_rule_is_retired_for_errors_but_not_for_a_poor_ontology(dissent, retired):
    chance = random.Random(1)
    codes = [str(chance.randrange(12)) for _ in range(3000)]
    rows = [(c, dissent(c, chance) if chance.random() < 0.4 else f"name of {c}") for c in codes]
    proposals = propose_rules(Table.from_rows(RULE.fields, rows), Plan((RULE,)), 0.2, 0)
    assert [p.change for p in proposals if p.rule == str(RULE)] == ["retire"] * retired


def test_a_rule_whose_fields_have_gone_is_left_alone():
    table = Table.from_rows(["id"], [(str(n),) for n in range(200)])
    assert propose_rules(table, Plan((RULE,)), 0.2, 0) == []
