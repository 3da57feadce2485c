"""The rows of a Parquet file as JSON objects, with structs, lists and maps kept."""

from typing import Any

import msgspec
import pyarrow as pa

from ofd_stream.records.parquet_cells import to_cells
from ofd_stream.records.tables import to_item
from ofd_stream.values import OPAQUE

_ENCODER = msgspec.json.Encoder(decimal_format="number", enc_hook=str)


def to_payloads(rows: Any) -> list[bytes]:
    return list(map(_ENCODER.encode, _items(rows.to_struct_array())))


def _items(array: Any) -> list[Any]:
    if pa.types.is_struct(array.type):
        names = [field.name for field in array.type]
        columns = [_items(child) for child in array.flatten()]
        return [
            dict(zip(names, items, strict=True)) if is_valid else None
            for is_valid, *items in zip(array.is_valid().to_pylist(), *columns, strict=True)
        ]
    return [
        array[row].as_py(maps_as_pydicts="lossy") if cell == OPAQUE else to_item(cell)
        for row, cell in enumerate(to_cells(array))
    ]
