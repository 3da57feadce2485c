"""JSON Lines files, read and repaired by the same codec as Kafka records."""

import codecs
import re
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import replace
from itertools import chain, islice
from pathlib import Path

from ofd_stream.delimited.header import check_width, positions
from ofd_stream.errors import InputError
from ofd_stream.names import match_name
from ofd_stream.records.batch import Batch, Changes, FileBatch, TableWriter, Unreadable
from ofd_stream.records.json_codec import JsonCodec
from ofd_stream.records.json_text import parse
from ofd_stream.records.lines import Run, TextSource, regroup
from ofd_stream.records.tables import LOAD_BATCH, load_batches
from ofd_stream.table import Table
from ofd_stream.values import OPAQUE, Cell, Value

_SAMPLE = 100


class JsonlBatch:
    """The items of `run` are the lines in UTF-8. `keys` has each field as the file spells it."""

    def __init__(self, run: Run[bytes], keys: dict[str, str], json: JsonCodec, codec: str) -> None:
        self._run, self._keys, self._json, self._codec = run, keys, json, codec
        read = json.decode(run.items, list(keys.values()))
        unreadable = {i: replace(why, original=run.raws[i]) for i, why in read.unreadable.items()}
        self.batch = Batch(read.rows, {f: read.columns[key] for f, key in keys.items()}, unreadable)

    def line(self, row: int) -> int:
        return self._run.lines[row]

    def flatten(self, row: int) -> dict[str, Cell]:
        fields = {key: field for field, key in self._keys.items()}
        cells = self._json.flatten(self._run.items[row])
        return {fields.get(key, key): cell for key, cell in cells.items()}

    def can_write(self, row: int, field: str, value: Value) -> bool:
        return self._json.can_write(self._run.items[row], self._keys[field], value)

    def _patch(self, row: int, changes: Mapping[str, Value]) -> bytes:
        keyed = {self._keys[field]: value for field, value in changes.items()}
        patched = self._json.patch(self._run.items[row], keyed)
        if self._codec == "utf-8":
            return patched
        return patched.decode("utf-8", "surrogateescape").encode(self._codec, _ESCAPE)

    def render(self, changes: Changes) -> bytes:
        return self._run.join({row: self._patch(row, cells) for row, cells in changes.items()})


def _escape(error: UnicodeError) -> tuple[bytes, int]:
    """Write a character that a code page lacks as JSON's escape, and a stray byte as itself."""
    assert isinstance(error, UnicodeEncodeError)
    character = error.object[error.start]
    if "\udc80" <= character <= "\udcff":
        return character.encode("utf-8", "surrogateescape"), error.start + 1
    units = character.encode("utf-16-be", "surrogatepass").hex(" ", 2).split()
    return "".join(f"\\u{unit}" for unit in units).encode(), error.start + 1


_ESCAPE = "ofd-stream-json-escape"
codecs.register_error(_ESCAPE, _escape)


class _JsonlWriter:
    def __init__(self, append: Callable[[bytes], object]) -> None:
        self._append = append

    def write(self, batch: FileBatch, changes: Changes) -> None:
        assert isinstance(batch, JsonlBatch)
        self._append(batch.render(changes))


class JsonlFile:
    def __init__(self, text: TextSource) -> None:
        self._text = text
        self._json = JsonCodec()
        self.name = text.name
        self._refuse_document()

    @property
    def progress(self) -> float:
        return self._text.progress

    def batches(self, fields: Sequence[str], size: int) -> Iterator[JsonlBatch]:
        return self._batches(self._keys(fields), size)

    def load(self, fields: Sequence[str] | None = None, limit: int | None = None) -> Table:
        keys = self._keys(fields) if fields is not None else {k: k for k in self._all_keys(limit)}
        return load_batches(self.name, self._batches(keys, LOAD_BATCH), list(keys), limit)

    def payloads(self) -> Iterator[tuple[int, bytes | Unreadable]]:
        for run in self._runs():
            for line, item in zip(run.lines, run.items, strict=True):
                yield line, item.rstrip(b"\r\n").removeprefix(codecs.BOM_UTF8)

    @contextmanager
    def writer(self, path: Path) -> Iterator[TableWriter]:
        with self._text.output(path, ["jsonl"]) as append:
            yield _JsonlWriter(append)
            if next(self._records(), None) is None:
                for block in self._text.blocks():
                    append(b"".join(block))

    def _batches(self, keys: dict[str, str], size: int) -> Iterator[JsonlBatch]:
        for run in regroup(self._runs(), size):
            yield JsonlBatch(run, keys, self._json, self._text.codec)

    def _runs(self) -> Iterator[Run[bytes]]:
        line, codec = 1, self._text.codec
        for block in self._text.blocks():
            run: Run[bytes] = Run(list(range(line, line + len(block))), block, [], {})
            if all(map(bytes.isspace, block)):
                run = Run([], [], [], {0: bytearray().join(block)})
            elif any(map(bytes.isspace, block)):
                run = Run([], [], [], {})
                for number, raw in enumerate(block, line):
                    if raw.isspace():
                        run.add_gap(len(run.raws), raw)
                    else:
                        run.lines.append(number)
                        run.raws.append(raw)
            if codec == "utf-8":
                run.items.extend(run.raws)
            else:
                texts = (raw.decode(codec, "surrogateescape") for raw in run.raws)
                run.items.extend(text.encode("utf-8", "surrogateescape") for text in texts)
            line += len(block)
            yield run

    def _records(self) -> Iterator[bytes]:
        return chain.from_iterable(run.items for run in self._runs())

    def _refuse_document(self) -> None:
        """Say so if the file is one JSON document, of which each line would be unreadable."""
        first = list(islice(self._records(), 2))
        start = first[0].strip() if first else b""
        is_array = start.startswith(b"[") and not (first[1:] and isinstance(parse(first[1]), dict))
        is_indented = start.startswith(b"{") and first[1:] and re.match(rb'\s*"', first[1])
        if is_array or start == b"[" or is_indented:
            command = "jq -c '.[]'" if start.startswith(b"[") else "jq -c ."
            raise InputError(
                f"{self.name} is a JSON document, not JSON Lines with one object on each line. "
                f"Convert it with {command}"
            )

    def _keys(self, fields: Sequence[str]) -> dict[str, str]:
        """Return the file's spelling of each field, reading on only until all have been seen."""
        names: dict[str, None] = {}
        exact: set[str] = set()
        missing = list(dict.fromkeys(fields))
        for index, run in enumerate(regroup(self._runs(), _SAMPLE)):
            if not missing:
                break
            columns = self._json.decode(run.items, missing).columns
            exact.update(field for field in missing if set(columns[field]) - {None, OPAQUE})
            missing = [field for field in missing if field not in exact]
            for record in run.items if missing else ():
                if index == 0 or not names or _may_have(record, missing):
                    names.update(dict.fromkeys(self._json.flatten(record)))
            check_width(len(names), self.name)
            missing = [field for field in missing if not _is_among(field, names)]
        if missing and next(self._records(), None) is None:
            return {field: field for field in fields}
        if missing and not names:
            self._explain_unreadable()
        known = list(dict.fromkeys([*names, *exact]))
        return {field: known[i] for field, i in positions(fields, known, self.name).items()}

    def _explain_unreadable(self) -> None:
        run = next(regroup(self._runs(), 1))
        if isinstance(why := parse(run.items[0]), Unreadable):
            raise InputError(
                f"{self.name} has no readable record. Line {run.lines[0]}: {why.reason}."
            )

    def _all_keys(self, limit: int | None) -> list[str]:
        names: dict[str, None] = {}
        for record in islice(self._records(), limit):
            names.update(dict.fromkeys(self._json.flatten(record)))
            check_width(len(names), self.name)
        # An object that is null in some records is no field of its own.
        parents = {name[: dot.start()] for name in names for dot in re.finditer(r"\.", name)}
        return [name for name in names if name not in parents]


def _may_have(record: bytes, fields: list[str]) -> bool:
    """Tell quickly whether the record can have one of the fields, in any case."""
    words = (re.findall(r"[a-z0-9_]+", field.lower()) for field in fields)
    lowered = record.lower()
    return any(all(word.encode() in lowered for word in needed) for needed in words)


def _is_among(field: str, names: Mapping[str, None]) -> bool:
    try:
        return bool(match_name(field, names, ""))
    except InputError:
        return False
