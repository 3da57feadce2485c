"""The codec for a busy JSON topic: flat records go from bytes to codes with no object per cell.

Every record that the compiled scanner refuses is read by `JsonCodec`, which is also its oracle.
"""

import logging
from collections.abc import Sequence
from functools import cache

import numpy as np
from numpy.typing import NDArray

from ofd_stream.coded import CodedColumn
from ofd_stream.limits import MAX_VALUE_LENGTH
from ofd_stream.records.batch import Batch
from ofd_stream.records.envelopes import DEFAULT_ENVELOPES, MARKERS, Envelopes
from ofd_stream.records.json_codec import JsonCodec
from ofd_stream.records.paths import splits
from ofd_stream.values import TYPED, Cell

log = logging.getLogger(__name__)

LEAST_BATCH = 500
_CHUNK = 1024


class ScanningJsonCodec(JsonCodec):
    """Making one loads the scanner, which takes a second, or several if it must be compiled."""

    def __init__(self, envelopes: Envelopes = DEFAULT_ENVELOPES) -> None:
        super().__init__(envelopes)
        # A flat record can be a wrapper too, of a null payload.
        self._barred = [*MARKERS, "payload", *envelopes.placeholders] if envelopes.enabled else []
        self._loaded = _compiles()

    def decode(self, payloads: Sequence[bytes | None], fields: Sequence[str]) -> Batch:
        worth_it = self._loaded and len(payloads) >= LEAST_BATCH and fields
        batch = self._decode_scanning(payloads, list(dict.fromkeys(fields))) if worth_it else None
        return batch or super().decode(payloads, fields)

    def _decode_scanning(self, payloads: Sequence[bytes | None], fields: list[str]) -> Batch | None:
        # A scalar where a dotted name wants an object makes the field OPAQUE, not missing.
        parents = [key for field in fields for key, _ in splits(field)]
        barred = list(dict.fromkeys((*self._barred, *parents)))
        if (scanned := scan_records(payloads, fields, barred)) is None:
            return None
        numbers, cells, refused = scanned
        if len(refused) > len(payloads) // 2:
            return None
        batch = Batch(len(payloads), {})
        if refused:
            rest = super().decode([payloads[row] for row in refused], fields)
            batch.unreadable = {refused[row]: why for row, why in rest.unreadable.items()}
            known = dict(zip(cells, range(len(cells)), strict=True))
            for column, field in zip(numbers, fields, strict=True):
                column[refused] = [known.setdefault(c, len(known)) for c in rest.columns[field]]
            cells = list(known)
        dictionary = np.array(cells, dtype=object)
        columns = (CodedColumn.picked(column, dictionary) for column in numbers)
        batch.columns = dict(zip(fields, columns, strict=True))
        return batch


def scan_records(
    payloads: Sequence[bytes | None], fields: Sequence[str], barred: Sequence[str]
) -> tuple[NDArray[np.int32], list[Cell], list[int]] | None:
    """Return each field's column of numbers, the cells that they stand for, and the rows left out.

    None means that the scanner is of no use for these fields or records.
    """
    from ofd_stream.records.json_kernel import NULL, PADDING, Tokens, scan

    names = [*fields, *barred]
    if not all(name.isprintable() and '"' not in name for name in names):
        return None
    # The first record has the names as its keys, which gives them the first numbers.
    heading = ("{" + ",".join(f'"{name}":0' for name in names) + "}").encode()
    texts: list[bytes] = [heading, *payloads]  # type: ignore[list-item]
    if not all(texts):
        texts = [text or b"" for text in texts]
    sizes = np.fromiter(map(len, texts), np.int64, len(texts))
    tokens = Tokens.empty(2 * len(names), int(sizes.sum()) + len(texts))
    found = np.full((len(texts), len(fields)), NULL, np.int32)
    taken = np.zeros(len(texts), np.bool_)

    def read(rows: slice, barred: int, into: NDArray[np.int32]) -> bool:
        data = np.frombuffer(b"\0".join([*texts[rows], PADDING]), np.uint8)
        scan(data, sizes[rows], tokens, barred, into, taken[rows])
        return bool(taken[rows].any())

    if not read(slice(1), 0, np.empty((1, 0), np.int32)) or tokens.total[0] != len(names):
        return None
    for start in range(1, len(texts), _CHUNK):
        rows, tokens = slice(start, start + _CHUNK), tokens.with_room(_CHUNK * len(fields))
        if not read(rows, len(names), found[rows]) and start == 1:
            return None
    try:
        words = str(tokens.text[: tokens.starts[tokens.total[0]] - 1].data, "utf-8").split("\n")
    except UnicodeDecodeError:
        return None
    cells: list[Cell] = [None, *[word[1:-1] if word[0] == '"' else TYPED + word for word in words]]
    refused = np.flatnonzero(~taken[1:] | (sizes[1:] >= MAX_VALUE_LENGTH)).tolist()
    return np.subtract(found[1:].T, NULL, order="C"), cells, refused


@cache
def _compiles() -> bool:
    try:
        return scan_records([b'{"a":1}'], ["a"], []) is not None
    except Exception as error:  # such as a damaged cache, or no right to make executable memory
        log.warning("reading JSON without the compiled scanner, which is slower: %s", error)
        return False
