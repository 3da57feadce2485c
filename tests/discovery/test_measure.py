import itertools
from collections import Counter

import pytest

from ofd_stream.discovery.measure import ExampleValue, measure
from ofd_stream.ontology.senses import Ontology, Sense
from ofd_stream.rules.parsing import parse_rule
from ofd_stream.rules.rule import Rule
from ofd_stream.table import Table
from ofd_stream.values import OPAQUE, Matching, from_python
from tests.discovery.brute_force import classes, listed_senses, outliers, random_case


def test_the_evidence_is_that_of_a_plain_count():
    for seed in range(150):
        names, rows, ontologies = random_case(seed)
        table, senses_of = Table.from_rows(names, rows), listed_senses(ontologies)
        for size, (consequent, *others) in itertools.product(range(4), (names, names[::-1])):
            rule = Rule(tuple(others[:size]), consequent)
            records = (dict(zip(names, row, strict=True)) for row in rows)
            complete = [record for record in records if all(map(record.get, rule.fields))]
            groups = [values for values in classes(complete, rule) if len(values) > 1]
            support = sum(map(len, groups))
            wrong = sum(outliers(g, lambda v, f=consequent, s=senses_of: s(f, v)) for g in groups)
            minority = support - sum(max(Counter(group).values()) for group in groups)

            ranked = measure(table, rule, ontologies)
            assert (ranked.support, ranked.classes) == (support, len(groups)), seed
            assert ranked.error * support == pytest.approx(wrong), seed
            assert ranked.synonym_share * support == pytest.approx(minority - wrong), seed
            assert 0 <= ranked.score <= 1


def test_the_example_shows_synonyms_and_outliers():
    rows = [("IN", "India")] * 9 + [("US", "USA")] * 3 + [("US", "America")] * 2 + [("US", "Peru")]
    ontologies = {"country": Ontology([Sense("us", ("America", "USA"))])}
    table = Table.from_rows(["code", "country"], rows)
    example = measure(table, parse_rule("code -> country"), ontologies).example
    assert example.antecedent == {"code": "US"}
    assert example.values == (
        ExampleValue("USA", 3, True),
        ExampleValue("America", 2, True),
        ExampleValue("Peru", 1, False),
    )


def test_what_is_no_evidence_for_cleaning_is_none_here():
    rows = [(from_python(1), "x"), ("1", "X"), ("1", "?"), ("1", OPAQUE), (None, "y"), ("", "z")]
    folded = {"b": Ontology(matching=Matching(fold_case=True, placeholders=frozenset("?")))}
    ranked = measure(Table.from_rows(["a", "b"], rows), parse_rule("a -> b"), folded)
    assert (ranked.support, ranked.error) == (2, 0)


def test_a_rule_on_a_field_that_the_sample_lacks_has_no_support():
    ranked = measure(Table.from_rows(["a"], [("1",), ("1",)]), parse_rule("a -> gone"), {})
    assert (ranked.support, ranked.example, ranked.useful) == (0, None, False)


@pytest.mark.parametrize(
    ("grade", "count", "row"),
    [
        ("firm", 400, lambda i: (i % 20, i % 10)),
        ("noisy", 900, lambda i: (i % 30, i % 30 if i < 600 else 1000 + i // 2)),
        ("near-key", 400, lambda i: (i % 380, i % 380)),
        ("near-constant", 400, lambda i: (i % 20, i % 97 == 0)),
        ("accident", 4, lambda i: (i % 2, i % 2)),
        ("tendency", 400, lambda i: (i % 20, i % 20 if i < 280 else i % 19)),
        ("tendency", 400, lambda i: (i % 20, 50 + 9 * (i % 20) + (0.1 if i > 388 else 0.2))),
    ],
)
def test_grades(grade, count, row):
    table = Table.from_rows(["a", "b"], [tuple(map(str, row(i))) for i in range(count)])
    assert measure(table, parse_rule("a -> b"), {}).grade == grade
