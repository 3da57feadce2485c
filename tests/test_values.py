from decimal import Decimal

import pytest

from ofd_stream import events
from ofd_stream.errors import InputError
from ofd_stream.values import EXACT, OPAQUE, Matching, from_literal, from_python, to_python, to_text

SCALARS = ["NA", "1", "true", "\x00", "\x001", 1, 10**30, True, False, Decimal("1.10"), None]


@pytest.mark.parametrize("item", SCALARS, ids=repr)
def test_a_scalar_survives_a_cell_and_an_event(item):
    assert repr(to_python(from_python(item))) == repr(item)
    if item is not None:
        entry = events.OntologyEntry(id="1", field="f", value=item, sense="s", status="open")
        assert repr(events.decode(events.OntologyEntry, events.encode(entry)).value) == repr(item)


def test_different_scalars_are_different_cells():
    assert len({*map(from_python, SCALARS), OPAQUE}) == len(SCALARS) + 1


def test_equal_numbers_match_and_keep_their_spelling():
    spellings = list(map(from_literal, ["1.10", "1.1", "11e-1"]))
    assert {EXACT.key(value) for value in spellings} == {"1.1"}
    assert list(map(to_text, spellings)) == ["1.10", "1.1", "11e-1"]
    assert EXACT.key(from_literal("100.0")) == EXACT.key("100") != EXACT.key("0100")


@pytest.mark.parametrize("literal", ["1e999999999", "1e" + "9" * 30, "9" * 5000])
def test_a_huge_number_has_a_key_no_longer_than_itself(literal):
    assert len(EXACT.key(from_literal(literal))) <= len(literal)


def test_only_null_empty_and_placeholders_are_missing():
    matching = Matching(fold_case=True, placeholders=frozenset(["N/A"]))
    assert [
        cell for cell in (None, "", "n/a", "NA", "None", " ", OPAQUE) if matching.is_missing(cell)
    ] == [None, "", "n/a"]
    assert from_python(float("nan")) is None
    assert from_python([1]) == OPAQUE


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        (b'{"format": 2, "rule": "", "status": "open"}', "format"),
        (b"{}", "rule"),
        (b"\xff", "JSON"),
    ],
)
def test_a_bad_event_is_refused_with_its_cause(data, cause):
    with pytest.raises(InputError, match=cause):
        events.decode(events.RuleEntry, data)
