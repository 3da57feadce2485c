import copy
from decimal import Decimal

import pytest

from ofd_stream.records.batch import Unwritable
from ofd_stream.records.objects import can_write_object, flatten_object, patch_object, read_objects
from ofd_stream.values import OPAQUE, from_python


def test_dicts_are_read_by_dotted_path():
    records = [{"a": {"b": 1}}, {"a.b": "x"}, {"a": {"b": float("nan")}}, {"a": [1]}, None, "text"]
    batch = read_objects(records, ["a.b"])
    assert batch.columns == {"a.b": [from_python(1), "x", None, OPAQUE, OPAQUE, OPAQUE]}
    assert list(batch.unreadable) == [5]


def test_patching_leaves_the_original_alone():
    record = {"a": {"b": "x", "c": [1]}, "n": 1.5, "d": Decimal("2.50")}
    original = copy.deepcopy(record)
    changes = {"a.b": "y", "n": from_python(0.1), "d": from_python(Decimal("0.1")), "new": "z"}
    patched = patch_object(record, changes)
    assert patched == {"a": {"b": "y", "c": [1]}, "n": 0.1, "d": Decimal("0.1"), "new": "z"}
    assert record == original


def test_a_field_without_a_parent_cannot_be_written():
    assert not can_write_object({"a": None}, "a.b")
    assert can_write_object({"a": {}}, "a.b")
    with pytest.raises(Unwritable):
        patch_object({"a": [1]}, {"a": "x"})


def test_flattening_agrees_with_reading_and_survives_a_cycle():
    record = {"a.b": "literal", "a": {"b": "nested", "c": None}, "list": [1], 7: "not text"}
    assert flatten_object(record) == {"a.b": "literal", "a.c": None}
    loop = {"x": "y"}
    loop["self"] = loop
    assert flatten_object(loop)["self.x"] == "y"
