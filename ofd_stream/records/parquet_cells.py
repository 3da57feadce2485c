"""Arrow arrays as cells, and back. A field inside a struct is named by its dotted path."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from decimal import Decimal
from typing import Any

import pyarrow as pa

from ofd_stream.records.batch import Unwritable
from ofd_stream.records.paths import KeyPath
from ofd_stream.values import EXACT, OPAQUE, Cell, Value, from_python, to_python, to_text

_types = pa.types


def leaf_fields(fields: Iterable[Any], at: KeyPath = ()) -> Iterator[tuple[KeyPath, Any]]:
    for field in fields:
        if _types.is_struct(field.type):
            yield from leaf_fields(field.type, (*at, field.name))
        else:
            yield (*at, field.name), field


def leaf(table: Any, path: KeyPath) -> Any:
    """Return the array at the path, which is null wherever a parent is."""
    array = table.column(path[0])
    for key in path[1:]:
        array = array.flatten()[array.type.get_field_index(key)]
    return array


def has_parent(table: Any, path: KeyPath, row: int) -> bool:
    return len(path) == 1 or bool(leaf(table.slice(row, 1), path[:-1])[0].is_valid)


def _is_text(kind: Any) -> bool:
    return bool(
        _types.is_string(kind) or _types.is_large_string(kind) or _types.is_string_view(kind)
    )


def to_cells(array: Any) -> list[Cell]:
    """Dates and times are ISO 8601 text, binary is text if it is UTF-8, and lists are OPAQUE."""
    kind = array.type
    if _types.is_dictionary(kind):
        if len(array.dictionary) > len(array):
            return to_cells(array.dictionary_decode())
        cells = to_cells(array.dictionary)
        return [None if code is None else cells[code] for code in array.indices.to_pylist()]
    if _is_text(kind):
        try:
            texts: list[Cell] = array.to_pylist()
        except UnicodeDecodeError:
            return to_cells(array.cast(pa.large_binary()))
        return list(map(from_python, texts)) if "\x00" in "".join(filter(None, texts)) else texts
    if _types.is_binary(kind) or _types.is_large_binary(kind):
        return [_decode(data) for data in array.to_pylist()]
    if _types.is_timestamp(kind):  # in UTC, so that no time zone database is needed
        texts = array.cast(pa.timestamp(kind.unit)).cast(pa.string()).to_pylist()
        return [text and text.replace(" ", "T") + ("Z" if kind.tz else "") for text in texts]
    if _types.is_date(kind) or _types.is_time(kind):
        return to_cells(array.cast(pa.string()))
    if _types.is_float32(kind):  # 0.1, not 0.10000000149011612
        return to_cells(array.cast(pa.string()).cast(pa.float64()))
    if isinstance(kind, pa.UuidType):
        return [item and str(item) for item in array.to_pylist()]
    if _is_number(kind) or _types.is_boolean(kind) or _types.is_null(kind):
        return list(map(from_python, array.to_pylist()))
    return [OPAQUE] * len(array)


def _is_number(kind: Any) -> bool:
    return bool(_types.is_integer(kind) or _types.is_floating(kind) or _types.is_decimal(kind))


def _decode(data: bytes | None) -> Cell:
    try:
        return None if data is None else from_python(data.decode())
    except UnicodeDecodeError:
        return OPAQUE


def to_array(value: Value, field: Any) -> Any:
    """Return one item of the field's type that reads back as the value. Raises Unwritable."""
    kind = field.type.value_type if _types.is_dictionary(field.type) else field.type
    if not value and field.nullable:
        return pa.nulls(1, kind)
    with suppress(pa.ArrowException, ValueError, ArithmeticError):
        text = EXACT.key(value) if isinstance(to_python(value), Decimal) else to_text(value)
        if isinstance(kind, pa.UuidType):
            array = pa.array([bytes.fromhex(text.replace("-", ""))], pa.binary(16)).cast(kind)
        elif _types.is_time(kind):
            array = pa.array([f"1970-01-01T{text}"]).cast(pa.timestamp(kind.unit)).cast(kind)
        else:
            array = pa.array([to_text(value) if _is_text(kind) else text]).cast(kind)
        (cell,) = to_cells(array)
        if cell is not None and cell != OPAQUE and EXACT.key(cell) == EXACT.key(value):
            return array
    raise Unwritable(f"a column of type {kind} cannot hold {to_text(value)!r}")


def replace_cells(array: Any, field: Any, path: KeyPath, values: Mapping[int, Value]) -> Any:
    """Return the array with these rows of the leaf at `path` below it set."""
    if path:
        children = [array.field(i) for i in range(array.type.num_fields)]
        index = array.type.get_field_index(path[0])
        children[index] = replace_cells(children[index], array.type[index], path[1:], values)
        return pa.StructArray.from_arrays(children, fields=list(array.type), mask=array.is_null())
    distinct = {value: to_array(value, field) for value in dict.fromkeys(values.values())}
    if _types.is_dictionary(array.type):  # the categories keep their order
        known, codes = array.dictionary, array.indices.to_pylist()
        for row, value in values.items():
            if distinct[value].null_count:
                code = None
            elif (code := known.index(distinct[value][0]).as_py()) < 0:
                code, known = len(known), pa.concat_arrays([known, distinct[value]])
            codes[row] = code
        indices = pa.array(codes, array.type.index_type)
        return pa.DictionaryArray.from_arrays(indices, known, ordered=array.type.ordered)
    pieces, start = [], 0
    for row in sorted(values):
        pieces += [array.slice(start, row - start), distinct[values[row]]]
        start = row + 1
    return pa.concat_arrays([*pieces, array.slice(start)])
