"""The engine against recounts and Definition 1, on seeded random streams."""

import random
from collections import Counter, defaultdict
from dataclasses import replace
from decimal import Decimal

import msgspec
import numpy as np
import pytest

from ofd_stream import events
from ofd_stream.coded import CodedColumn
from ofd_stream.engine import messages
from ofd_stream.engine.cleaner import Cleaner
from ofd_stream.engine.drafts import as_model
from ofd_stream.engine.keeper import Keeper
from ofd_stream.engine.standing import weight
from ofd_stream.events import encode
from ofd_stream.records.objects import read_objects
from ofd_stream.rules.checking import violated_classes
from ofd_stream.rules.rule import Rule
from ofd_stream.table import Table
from tests.engine.driver import Dicts, Driver, ontology, rows

RULES = "a -> c; b -> c; a, b -> d; c -> a; a -> d; b -> f; -> e"
FIELDS = "abcdef"
NAMES = ["alpha", "alpka", "bravo", "bravos", "charlie", "delta", "echo", "foxtrot"]
SEEDS = range(8)


def stream(seed):
    """Return windows of records with noise and gaps, and overlapping senses for two fields."""
    rng = random.Random(seed)
    senses = {
        field: ontology(**{f"s{i}": rng.sample(NAMES, rng.randint(1, 3)) for i in range(4)})
        for field in "cd"
    }

    def record():
        usual = rng.randrange(5)
        noisy = {field: rng.choice([*NAMES, None, ""]) for field in FIELDS if rng.random() < 0.12}
        return {**dict.fromkeys("abcdf", NAMES[usual]), "e": "echo", **noisy}

    return [[record() for _ in range(rng.choice([1, 5, 60]))] for _ in range(8)], senses


def recount(records, rules):
    counts = defaultdict(Counter)
    for record in records:
        for rule in rules:
            if all(record[field] for field in rule.fields):
                key = tuple(record[field] for field in rule.antecedent)
                name = rule.antecedent, rule.consequent, key[0] if len(key) == 1 else key
                counts[name][record[rule.consequent]] += 1
    return counts


def run(seed, **options):
    windows, senses = stream(seed)
    pipeline = Driver(RULES, ontologies=senses, **options)
    cleaned = [record for window in windows for record in pipeline.window(window)]
    return pipeline, [record for window in windows for record in window], cleaned


@pytest.mark.parametrize("seed", SEEDS)
def test_state_is_a_recount_of_the_observed_values(seed):
    pipeline, records, _ = run(seed, policy="repair")
    plan, classes = pipeline.configured, pipeline.classes()

    counts = {name: {**state.accepted, **state.outliers} for name, state in classes.items()}
    assert counts == recount(records, plan.rules)
    for (_, field, _), state in classes.items():
        senses_of = plan.ontology(field).senses_of
        frequencies, values = Counter(), Counter()
        for value, count in {**state.accepted, **state.outliers}.items():
            frequencies.update(dict.fromkeys(senses_of(value), count))
            values.update(senses_of(value))
            assert (value in state.accepted) == (state.sense in senses_of(value))
        kept = {state.sense, *(sense for sense in values if values[sense] > 1)}
        assert state.senses == {sense: frequencies[sense] for sense in kept}
        assert frequencies[state.sense] + state.slack >= max(frequencies.values())
        assert state.accepted[state.spelling] == max(state.accepted.values())


@pytest.mark.parametrize("seed", SEEDS)
def test_exactly_the_violated_classes_have_outliers_and_each_is_flagged_once(seed):
    pipeline, records, _ = run(seed)
    plan = pipeline.configured
    table = Table.from_rows(FIELDS, [[record[field] for field in FIELDS] for record in records])
    expected = {
        (str(rule), violated.key)
        for rule in plan.rules
        for violated in violated_classes(table, rule, plan.ontologies)
    }

    outliers = {
        (str(Rule(left, right)), (key,) if isinstance(key, str) else key, value)
        for (left, right, key), state in pipeline.classes().items()
        for value in state.outliers
    }
    flagged = Counter(
        (event.evidence.rule, tuple(event.evidence.antecedent.values()), event.value)
        for event in pipeline.events["violations"]
    )
    assert {(rule, key) for rule, key, _ in outliers} == expected != set()
    assert outliers <= set(flagged)
    assert set(flagged.values()) == {1}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("options", [{}, {"max_values": 3}, {"half_life_records": 20}])
def test_the_weights_of_values_follow_the_classes(seed, options):
    pipeline, _, _ = run(seed, **options)
    expected = defaultdict(Counter)
    for (left, right, _), state in pipeline.classes().items():
        for side, counts in enumerate((state.accepted, state.outliers)):
            for value, count in counts.items():
                if weight(count):
                    expected[f'v"{Rule(left, right)}"{value}'].update(
                        {side: weight(count), 2: side}
                    )

    stored = defaultdict(Counter)
    for store in pipeline.stores:
        for key, data in store.scan(b"v"):
            stored[key.decode()].update(dict(enumerate(msgspec.msgpack.decode(data)[1:])))
    assert stored == expected


def side_topics(pipeline):
    return {topic: sorted(map(events.encode, sent)) for topic, sent in pipeline.events.items()}


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("policy", ["review", "repair"])
def test_the_number_of_partitions_changes_nothing(seed, policy):
    one, _, expected = run(seed, partitions=1, policy=policy)
    many, _, cleaned = run(seed, partitions=5, policy=policy)
    assert cleaned == expected
    assert side_topics(many) == side_topics(one)


@pytest.mark.parametrize("seed", SEEDS)
def test_splitting_large_requests_changes_nothing(seed, monkeypatch):
    whole, _, expected = run(seed)
    monkeypatch.setattr(messages, "MAX_REQUEST_BYTES", 190)
    split, _, cleaned = run(seed)
    assert cleaned == expected
    assert split.classes() == whole.classes()


@pytest.mark.parametrize("seed", SEEDS)
def test_undoing_the_repair_events_gives_the_input(seed):
    windows, senses = stream(seed)
    pipeline = Driver(RULES, ontologies=senses, policy="repair")
    for window in windows:
        restored = [dict(record) for record in pipeline.window(window)]
        for repair in pipeline.outcome.repairs:
            record = restored[repair.source.offset]
            assert record[repair.field] == repair.new != repair.old
            record[repair.field] = repair.old
        assert restored == window
    assert pipeline.events["repairs"]


@pytest.mark.parametrize("seed", SEEDS)
@pytest.mark.parametrize("policy", ["review", "repair"])
def test_the_fast_paths_change_nothing(seed, policy, monkeypatch):
    fast, _, expected = run(seed, policy=policy)
    monkeypatch.setattr("ofd_stream.engine.settle.lone_change", lambda *_: None)
    monkeypatch.setattr("ofd_stream.engine.counting.RuleCounter._narrow", lambda *_: False)
    monkeypatch.setattr("ofd_stream.engine.window._is_plain", lambda *_: False)
    monkeypatch.setattr("ofd_stream.engine.keeper._CLASSES_AT_ONCE", 1)
    plain, _, cleaned = run(seed, policy=policy)
    assert cleaned == expected
    assert plain.classes() == fast.classes()


def settle(plan, keepers, window, count):
    columns = read_objects(window, plan.fields).columns
    settlement = Cleaner(len(keepers)).settle(plan, columns, Dicts(window), 0.0)
    requests = next(settlement)
    while True:
        try:
            requests = settlement.send([keepers[p].handle(body, count) for p, body in requests])
        except StopIteration as end:
            return end.value
        count = False


@pytest.mark.parametrize("seed", SEEDS)
def test_a_window_that_is_read_again_is_not_counted_again(seed):
    """After a crash between tally and emit, with some classes committed and some not."""
    windows, _ = stream(seed)
    pipeline = Driver(RULES, policy="repair")
    plan = pipeline.configured
    keepers = [Keeper(plan, store) for store in pipeline.stores]
    for number, window in enumerate(windows):
        first = settle(plan, keepers, window, count=True)
        assert settle(plan, keepers, window, count=False).changes == first.changes
        if number % 3 == 1:
            for keeper, store in zip(keepers, pipeline.stores, strict=True):
                store.write(keeper.drain().entries)

    counts = {name: {**s.accepted, **s.outliers} for name, s in pipeline.classes().items()}
    assert counts == recount([record for window in windows for record in window], plan.rules)


def test_a_shift_tells_of_the_class_as_it_is_committed():
    pipeline = Driver(partitions=1)
    keeper = Keeper(pipeline.configured, pipeline.stores[0])
    for window in (rows("SZ", Swaziland=3), rows("SZ", Eswatini=4), rows("SZ", eSwatini=9)):
        settle(pipeline.configured, [keeper], window, count=True)
    assert keeper.dirty
    [shift] = keeper.drain().shifts
    assert (shift.previous_spelling, shift.evidence.spelling) == ("Swaziland", "eSwatini")
    assert shift.evidence.total == 16
    assert not keeper.dirty


def test_a_value_fades_from_a_class_whose_sense_the_ontology_has_lost():
    pipeline = Driver(ontologies={"country": ontology(us=["USA"])}, half_life_seconds=1)
    pipeline.window(rows("US", USA=500, Canada=1))
    pipeline.configured = replace(pipeline.configured, ontologies={})
    pipeline.restart()
    pipeline.now += 7
    pipeline.window(rows("US", USA=1))
    assert pipeline.state("US").senses == {"=USA": pytest.approx(500 / 128 + 1)}


@pytest.mark.parametrize("seed", SEEDS)
def test_coded_columns_are_settled_like_lists(seed, monkeypatch):
    plain, _, expected = run(seed, policy="repair")

    def read_coded(records, fields):
        batch = read_objects(records, fields)
        for name, column in batch.columns.items():
            cells = list(dict.fromkeys(column))
            batch.columns[name] = CodedColumn(np.array(list(map(cells.index, column))), cells)
        return batch

    monkeypatch.setattr("tests.engine.driver.read_objects", read_coded)
    coded, _, cleaned = run(seed, policy="repair")
    assert cleaned == expected
    assert (coded.classes(), coded.events) == (plain.classes(), plain.events)


def test_a_draft_encodes_to_the_bytes_of_its_model(monkeypatch):
    seen = set()

    def compare(kind, draft):
        model = as_model(kind, draft)
        assert encode(draft) == encode(model)
        seen.add(kind.__name__)
        return model

    monkeypatch.setattr("ofd_stream.embedded.runtime.as_model", compare)
    for seed in SEEDS:
        run(seed)
        run(seed, policy="repair", half_life_records=20)
    numbers = [{"code": 1, "country": n} for n in [*[Decimal("1.10")] * 9, None, True, 7]]
    Driver().window(numbers)
    assert seen == {"Violation", "Shift", "Repair", "Proposal"}
