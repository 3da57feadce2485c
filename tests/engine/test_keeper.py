"""Flags, shifts, drift and the bounds on state."""

import pytest

from ofd_stream.engine import messages
from ofd_stream.engine.window import LONGEST_VALUE
from ofd_stream.errors import OfdError
from tests.engine.driver import Driver, ontology, rows


def test_a_class_whose_pairs_all_agree_is_flagged_when_its_third_value_comes():
    senses = ontology(C=["v", "z"], D=["v", "w"], F=["w", "z"], G=["z"])
    pipeline = Driver(ontologies={"country": senses})
    pipeline.window(rows("u", v=1))
    pipeline.window(rows("u", w=1))
    assert not pipeline.events["violations"]
    assert pipeline.state("u").sense == "D"
    pipeline.window(rows("u", z=1))
    assert [event.value for event in pipeline.events["violations"]] == ["z"]


def test_a_name_that_overtakes_in_one_window_gets_the_old_one_proposed():
    """No record of that window is an outlier, so the class once went without a proposal."""
    pipeline = Driver()
    pipeline.window(rows("SZ", Swaziland=20))
    pipeline.window(rows("SZ", Eswatini=30))

    [shift], [proposal] = pipeline.events["shifts"], pipeline.events["review"]
    assert (shift.previous_spelling, shift.evidence.spelling) == ("Swaziland", "Eswatini")
    assert shift.displaced == ["Swaziland"]
    assert (proposal.value, proposal.sense, proposal.support) == ("Swaziland", "=Eswatini", 20)


def test_a_new_spelling_is_a_shift_only_where_repairs_may_have_been_made():
    pipeline = Driver(ontologies={"country": ontology(us=["USA", "America"], uk=["UK", "Britain"])})
    pipeline.window(rows("US", USA=10, USAA=1) + rows("GB", UK=10))
    pipeline.window(rows("US", America=11) + rows("GB", Britain=11))
    [shift] = pipeline.events["shifts"]
    assert (shift.previous_spelling, shift.evidence.spelling) == ("USA", "America")


@pytest.mark.parametrize("half_life", [{"half_life_seconds": 60}, {"half_life_records": 20}])
def test_with_a_half_life_a_changed_value_wins(half_life):
    def phones(**options):
        pipeline = Driver("name -> phone", **options)
        cleaned = []
        for phone in ["555-0100"] * 40 + ["555-0109"] * 10:
            pipeline.now += 30
            cleaned = pipeline.window([{"name": "clinic", "phone": phone}] * 10)
        return pipeline.state("clinic").spelling, cleaned[0]["phone"]

    assert phones(policy="repair") == ("555-0100", "555-0100")
    assert phones(policy="repair", **half_life) == ("555-0109", "555-0109")
    assert phones(**half_life) == ("555-0109", "555-0109")


def test_a_class_survives_a_pause_of_many_half_lives():
    pipeline = Driver(half_life_seconds=1)
    pipeline.window(rows("US", USA=10, America=3))
    for _ in range(80):
        pipeline.now += 1e6
        pipeline.window([{"code": "US"}])
    pipeline.window(rows("US", States=1))
    assert pipeline.state("US").spelling == "States"


def test_a_class_keeps_few_values_and_its_whole_count():
    pipeline = Driver(max_values=8)
    for window in range(30):
        junk = {f"junk {window} {n}": 2 for n in range(2)}
        pipeline.window(rows("US", USA=50, **junk) + rows("US", America=window >= 10))

    state = pipeline.state("US")
    assert len(state.accepted) + len(state.outliers) <= 8
    assert state.accepted == {"USA": 1500}
    assert state.outliers["America"] == 20
    assert sum(state.outliers.values()) + state.forgotten == 140


def test_idle_classes_expire():
    pipeline = Driver(expire_after_seconds=100, partitions=1)
    pipeline.window(rows("US", USA=9) + rows("FR", France=9) + rows("DE", Germany=9))
    pipeline.now += 60
    pipeline.window(rows("FR", France=1))
    pipeline.now += 60
    pipeline.window(rows("US", America=1))

    counts = {key: state.accepted for (_, _, key), state in pipeline.classes().items()}
    assert counts == {"US": {"America": 1}, "FR": {"France": 10}}


def test_long_values_never_outgrow_a_kafka_message():
    pipeline = Driver("; ".join(f"code -> f{n}" for n in range(4)), partitions=1)
    longest = [f"{n:03}".ljust(LONGEST_VALUE, "語") for n in range(64)]
    pipeline.window([{"code": "x", **{f"f{n}": value for n in range(4)}} for value in longest])

    assert max(len(data) for _, data in pipeline.stores[0].scan()) < 1_000_000
    for state in pipeline.classes().values():
        assert sum({**state.accepted, **state.outliers}.values()) + state.forgotten == 64


def test_an_overlong_value_is_left_alone():
    pipeline = Driver(policy="repair")
    records = rows("US", USA=9, **{"x" * (LONGEST_VALUE + 1): 1})
    assert pipeline.window(records) == records
    assert pipeline.state("US").outliers == {}


def test_a_class_has_one_partition_for_ever():
    keys = ["US", "Côte d'Ivoire", ("a", "b"), ()]
    assert messages.partitions_of(keys, 7) == [2, 2, 2, 0]


def test_a_message_of_a_later_format_is_refused():
    with pytest.raises(OfdError, match="one release on all workers"):
        messages.read_question(messages.encode([2, 0.0, [], [], []]))
