import random

import pytest

from ofd_stream.errors import InputError
from ofd_stream.records.files import open_table
from ofd_stream.values import OPAQUE, from_literal
from tests.records import random_json as gen
from tests.records.tables import load, rewrite, survives, unreadable

TEXT = (
    '\n{"Code": 1.10, "p": {"name": "Côte"}}\r\n\n{broken\n{"Code": 2, "p": {"name": "USB"}}\n \n'
)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "in.jsonl"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_only_the_repaired_value_changes(path, encoding):
    path.write_bytes(TEXT.encode(encoding))
    assert load(path, ["code", "p.name"]) == {
        "code": [from_literal("1.10"), OPAQUE, from_literal("2")],
        "p.name": ["Côte", OPAQUE, "USB"],
    }
    assert list(load(path)) == ["Code", "p.name"]
    assert unreadable(path, ["code"]) == {4: "invalid-json"}
    rewrite(path, path, {2: {"P.Name": "É"}})
    assert path.read_bytes() == TEXT.replace("USB", "É").encode(encoding)


def test_a_character_outside_the_code_page_is_escaped(path):
    path.write_bytes(TEXT.encode("cp1252"))
    rewrite(path, path, {0: {"p.name": "é😀"}})
    assert '"é\\ud83d\\ude00"'.encode("cp1252") in path.read_bytes()


def test_a_field_that_no_record_has_is_an_error_before_any_output(path, tmp_path):
    path.write_text('{"country": "x"}\n' * 500 + '{"Rare": null}\n')
    assert load(path, ["rare"]) == {"rare": [None] * 501}
    with pytest.raises(InputError, match="Did you mean 'country'"):
        rewrite(path, tmp_path / "out.jsonl", {0: {"contry": "y"}})
    assert list(tmp_path.iterdir()) == [path]


@pytest.mark.parametrize("text", ['[{"a": 1}]', '[\n{"a": 1},\n{"a": 2}\n]', '{\n  "a": 1\n}\n'])
def test_a_json_document_is_refused_with_the_way_out(path, text):
    path.write_text(text)
    with pytest.raises(InputError, match="jq -c"):
        load(path)


def test_payloads_are_the_lines(path):
    path.write_text(TEXT, newline="")
    with open_table(path) as table:
        expected = [
            (n, line.encode()) for n, line in enumerate(TEXT.splitlines(), 1) if line.strip()
        ]
        assert list(table.payloads()) == expected


def test_any_bytes_are_refused_or_written_back_unchanged(path):
    rng, accepted = random.Random(0), 0
    for _ in range(200):
        lines = (gen.object_text(rng).replace("\n", "") for _ in range(rng.randrange(6)))
        data = gen.mutate(rng, gen.encode("\n".join(lines)))
        accepted += survives(path, data)
    assert accepted > 100
