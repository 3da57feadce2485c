"""What users may expect of any runtime."""

import random

import pytest

from tests.contract.runtimes import Embedded, OnKafka

RULES = ["code -> country"]


@pytest.fixture(params=["embedded", pytest.param("kafka", marks=pytest.mark.kafka)])
def runtime(request, tmp_path):
    if request.param == "embedded":
        return Embedded(tmp_path)
    return OnKafka(request.getfixturevalue("make_pipeline"))


def rows(code, *counted):
    return [{"code": code, "country": name} for name, count in counted for _ in range(count)]


def ontology(directory, **senses):
    path = directory / "senses.csv"
    lines = (f"{sense},{value}\n" for sense, values in senses.items() for value in values)
    path.write_text("sense,value\n" + "".join(lines))
    return {"country": path}


def test_synonyms_pass_errors_are_repaired_and_new_names_are_proposed(runtime, tmp_path):
    records = [
        *rows("US", ("United States", 30), ("USA", 10), ("Unitd States", 1), (None, 1)),
        *rows("NL", ("Netherlands", 30), ("Holland", 12)),
        *rows(None, ("Atlantis", 1), ("Lemuria", 1)),
    ]
    result = runtime.clean(records, RULES, ontology(tmp_path, us=["United States", "USA"]))

    expected = [*records[:40], *rows("US", ("United States", 2)), *records[42:]]
    assert result.records == expected
    assert [(r.source.offset, r.old, r.new) for r in result.repairs] == [
        (40, "Unitd States", "United States"),
        (41, None, "United States"),
    ]
    assert result.repairs[0].evidence.rule == "code -> country"
    assert result.pending == dict.fromkeys(range(72, 84), ("country",))
    assert [(p.value, p.sense) for p in result.proposals] == [("Holland", "=Netherlands")]
    assert sorted(v.value for v in result.violations) == ["Holland", "Unitd States"]


def test_a_class_whose_pairs_all_agree_can_be_violated(runtime, tmp_path):
    senses = ontology(tmp_path, c=["v", "w"], d=["v", "z"], f=["w", "z"])
    records = rows("pair", ("v", 1), ("w", 1)) + rows("triple", ("v", 1), ("w", 1), ("z", 1))
    result = runtime.clean(records, RULES, senses)
    assert [v.evidence.antecedent for v in result.violations] == [{"code": "triple"}]


def test_evidence_outlives_a_restart_and_is_never_our_own_repair(runtime):
    first = runtime.clean(rows("DE", ("Germany", 40), ("Germani", 1)), RULES)
    assert len(first.repairs) == 1
    second = runtime.clean(rows("DE", ("Germny", 1)), RULES)
    assert second.records == rows("DE", ("Germany", 1))
    counts = {item.value: item.count for item in second.repairs[0].evidence.values}
    assert counts == {"Germany": 40, "Germani": 1, "Germny": 1}


def test_rules_and_ontology_may_change_between_restarts(runtime, tmp_path):
    records = rows("NL", ("Netherlands", 30), ("Holland", 12))
    assert runtime.clean(records, RULES).pending
    records = [{"code": "NL", "country": "Holland", "city": "Amsterdam"}] * 30
    records.append(records[0] | {"city": "Amsterdan"})
    senses = ontology(tmp_path, nl=["Netherlands", "Holland"])
    result = runtime.clean(records, [*RULES, "code -> city"], senses)
    assert (result.records, result.pending) == ([records[0]] * 31, {})


def test_the_repair_policy_takes_the_ontology_as_complete(runtime):
    records = rows("NL", ("Netherlands", 30), ("Holland", 5)) + rows("XX", ("A", 2), ("B", 2))
    result = runtime.clean(records, RULES, policy="repair")
    assert result.records == rows("NL", ("Netherlands", 35)) + records[35:]


def test_observe_only_flags_and_changes_nothing(runtime):
    records = rows("DE", ("Germany", 40), ("Germani", 1))
    result = runtime.clean(records, RULES, observe_only=True)
    assert (result.records, result.pending) == (records, {40: ("country",)})
    assert [(r.new, r.applied) for r in result.repairs] == [("Germany", False)]


def test_the_same_windows_give_the_same_result(make_pipeline, tmp_path):
    chance = random.Random(7)
    records = []
    for _ in range(1200):
        n = int(chance.paretovariate(0.7)) % 60
        record = {"zip": f"{n:05}", "city": f"Town number {n // 2}", "state": f"Region {n // 10}"}
        if chance.random() < 0.08:
            name = chance.choice(list(record))
            record[name] = chance.choice([record[name] + "x", "Town number 0", "Elsewhere", None])
        records.append(record)
    rules = ["zip -> city", "city -> state", "zip -> state"]

    def essence(runtime):
        result = runtime.clean(records, rules, window=100)
        repairs = [(r.source.offset, r.field, r.new, r.confidence) for r in result.repairs]
        return result.records, result.pending, repairs, {p.id for p in result.proposals}

    embedded = essence(Embedded(tmp_path))
    assert len(embedded[2]) > 20
    assert essence(OnKafka(make_pipeline)) == embedded
