import datetime
import json
import uuid
from decimal import Decimal

import pyarrow as pa
import pytest
from pyarrow import parquet

from ofd_stream.errors import InputError
from ofd_stream.records.files import open_table
from ofd_stream.values import OPAQUE, from_literal, from_python
from tests.records.tables import can_write, load, rewrite

DAY = datetime.date(2024, 2, 29)


def sample():
    return pa.table(
        {
            "name": ["NA", None, "x"],
            "kind": pa.DictionaryArray.from_arrays(pa.array([1, 0, 1], pa.int8()), ["lo", "hi"]),
            "count": pa.array([1, None, 3], pa.int16()),
            "ratio": pa.array([0.1, float("inf"), 2], pa.float32()),
            "price": pa.array([Decimal("1.10"), None, Decimal(2)], pa.decimal128(5, 2)),
            "flag": [True, False, None],
            "day": [DAY, None, DAY.replace(day=1)],
            "at": pa.array([1, None, 2], pa.timestamp("ns", "Europe/Paris")),
            "time": pa.array([1000, None, 2000], pa.time32("ms")),
            "id": pa.array([uuid.UUID(int=i).bytes for i in range(3)], pa.uuid()),
            "address": [{"city": "Bern", "zip": 1}, None, {"city": "Bonn", "zip": 2}],
            "tags": [["a"], [], None],
        },
        metadata={"origin": "test"},
    )


@pytest.fixture
def path(tmp_path):
    path = tmp_path / "in.parquet"
    parquet.write_table(sample(), path, compression="zstd")
    return path


def test_columns_become_cells(path):
    assert {name: cells[0] for name, cells in load(path).items()} == {
        "name": "NA",
        "kind": "hi",
        "count": from_python(1),
        "ratio": from_literal("0.1"),
        "price": from_literal("1.10"),
        "flag": from_python(True),
        "day": "2024-02-29",
        "at": "1970-01-01T00:00:00.000000001Z",
        "time": "00:00:01.000",
        "id": str(uuid.UUID(int=0)),
        "address.city": "Bern",
        "address.zip": from_python(1),
        "tags": OPAQUE,
    }
    assert load(path, ["Address.City"]) == {"Address.City": ["Bern", None, "Bonn"]}


def test_repairs_keep_types_metadata_and_compression(path):
    before = parquet.read_table(path)
    first = {name: cells[0] for name, cells in load(path).items() if name != "tags"}
    rewrite(path, path, {2: first})
    after = parquet.read_table(path)
    assert after.schema.equals(before.schema, check_metadata=True)
    assert after["tags"] == before["tags"]
    for name in set(before.column_names) - {"tags"}:
        assert list(after[name]) == list(before[name].take([0, 1, 0])), name
    metadata = parquet.read_metadata(path)
    assert (metadata.num_row_groups, metadata.row_group(0).column(0).compression) == (1, "ZSTD")


@pytest.mark.parametrize(
    ("row", "field", "value"),
    [
        (0, "count", from_python(40_000)),
        (0, "count", "01907"),
        (0, "price", from_literal("1.001")),
        (0, "day", "soon"),
        (0, "tags", "a"),
        (1, "address.city", "Bern"),
    ],
)
def test_what_a_column_cannot_hold_is_refused(path, row, field, value):
    assert not can_write(path, row, field, value)
    assert can_write(path, 1, "count", "7")


def test_rows_become_json(path):
    with open_table(path) as table:
        payloads = [payload for _, payload in table.payloads()]
        assert next(table.batches(["name"], 9)).flatten(2)["address.city"] == "Bonn"
    assert b'"price":1.10' in payloads[0]
    records = [json.loads(payload) for payload in payloads]
    assert [(r["address"], r["tags"]) for r in records[:2]] == [
        ({"city": "Bern", "zip": 1}, ["a"]),
        (None, []),
    ]


def test_a_file_that_is_cut_short_is_refused(path):
    path.write_bytes(path.read_bytes()[:-20])
    with pytest.raises(InputError, match="damaged Parquet"):
        load(path)


def test_an_empty_value_is_null(path):
    emptied = dict.fromkeys(["name", "kind", "count", "address.city"], "")
    rewrite(path, path, {0: emptied})
    assert [cells[0] for cells in load(path, list(emptied)).values()] == [None] * 4
