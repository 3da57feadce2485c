import inspect
import itertools

import pytest

import ofd_stream

RULE = "code -> place.country"
SENSES = {"place.country": {"de": ["Germany", "Deutschland"]}}


def records(*names):
    return [{"code": "DE", "place": {"country": name}} for name in names]


def test_the_public_names_and_arguments_stay():
    assert set(ofd_stream.__all__) >= {"clean", "check", "Cleaned", "InputError", "OfdError"}
    assert all(getattr(ofd_stream, name) for name in ofd_stream.__all__)
    arguments = {"records", "rules", "ontologies", "policy", "window", "state", "on_event"}
    assert inspect.signature(ofd_stream.clean).parameters.keys() >= arguments


def test_clean_yields_every_record_and_changes_none_in_place():
    given, events = records(*["Germany"] * 20, "Deutschland", "Germani", "BRD"), []
    *passed, slip, unknown = ofd_stream.clean(
        given, RULE, ontologies=SENSES, on_event=events.append
    )

    assert all(result.record is record for result, record in zip(passed, given[:21], strict=True))
    assert (slip.record, given[21]) == tuple(records("Germany", "Germani"))
    assert [(r.old, r.new, r.source.offset) for r in slip.repairs] == [("Germani", "Germany", 21)]
    assert unknown.pending == ("place.country",)
    kinds = [type(event).__name__ for event in events]
    assert sorted(kinds) == ["Proposal", "Repair", "Violation", "Violation"]


def test_clean_reads_one_window_at_a_time():
    read = itertools.count()
    endless = (record for record in itertools.cycle(records("Germany")) if next(read) >= 0)
    assert len(list(itertools.islice(ofd_stream.clean(endless, RULE, window=10), 15))) == 15
    assert next(read) == 20


def test_what_is_no_dict_passes_as_a_dead_letter():
    given, events = [*records("Germany"), "text"], []
    assert [r.record for r in ofd_stream.clean(given, RULE, on_event=events.append)] == given
    assert [(event.code, event.source.offset) for event in events] == [("not-an-object", 1)]


def test_check_returns_the_violated_classes():
    assert ofd_stream.check(records("Germany", "Deutschland"), RULE, ontologies=SENSES) == []
    [violated] = ofd_stream.check(records("Germany", "Deutschland", "Germany"), [RULE])
    assert (violated.antecedent, violated.spelling) == ({"code": "DE"}, "Germany")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"rules": []}, "no rule"),
        ({"rules": "code -> place.contry"}, "Did you mean 'place.country'"),
        ({"ontologies": {"country": {}}}, "Did you mean 'place.country'"),
        ({"policy": "vote"}, "policy"),
        ({"half_life": 3}, "half_life"),
        ({"window": 0}, "at least one record"),
    ],
)
def test_bad_arguments_are_named(options, message):
    with pytest.raises(ofd_stream.InputError, match=message):
        list(ofd_stream.clean(records("Germany"), **{"rules": RULE, **options}))
