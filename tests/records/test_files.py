import gzip
import io
import sys
from pathlib import Path

import click
import pytest
from click.testing import CliRunner

from ofd_stream.cli.file_options import file_options
from ofd_stream.errors import InputError
from ofd_stream.records.files import open_table
from ofd_stream.records.options import FileOptions
from tests.records.tables import load, rewrite

CSV = b"a,b\n1,x\n"
REPAIRED = b"a,b\n1,y\n"
REPAIR = {0: {"b": "y"}}


@pytest.fixture
def path(tmp_path):
    (tmp_path / "in.csv").write_bytes(CSV)
    return tmp_path / "in.csv"


@pytest.mark.parametrize("data", [CSV, b'{"b": "x"}\n'])
def test_standard_input_is_read_twice_and_written_to_standard_output(
    data, monkeypatch, capfdbinary
):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(data)))
    with open_table("-") as table, table.writer(Path("-")) as writer:
        assert table.load().rows == 1
        writer.write(next(table.batches(["b"], 9)), REPAIR)
    assert capfdbinary.readouterr().out == data.replace(b"x", b"y")


def test_the_outputs_name_decides_on_gzip(path):
    packed = path.with_name("out.csv.gz")
    rewrite(path, packed, REPAIR)
    assert gzip.decompress(packed.read_bytes()) == REPAIRED
    rewrite(packed, path, {})
    assert path.read_bytes() == REPAIRED


def test_a_failure_leaves_the_old_output_and_no_draft(path):
    with pytest.raises(KeyboardInterrupt), open_table(path) as table, table.writer(path) as writer:
        writer.write(next(table.batches(["b"], 9)), REPAIR)
        raise KeyboardInterrupt
    assert (list(path.parent.iterdir()), path.read_bytes()) == ([path], CSV)


def test_replacing_keeps_permissions_and_links(path):
    path.chmod(0o600)
    link = path.with_name("link.csv")
    link.symlink_to(path)
    rewrite(link, link, REPAIR)
    assert (link.is_symlink(), path.stat().st_mode & 0o777) == (True, 0o600)
    assert path.read_bytes() == REPAIRED


@pytest.mark.parametrize(
    ("name", "message"),
    [
        ("out.parquet", "keeps the format"),
        ("out.tsv", "keeps the format"),
        ("out.jsonl.gz", "keeps the format"),
        ("absent/out.csv", "cannot be written"),
        (".", "is a directory"),
    ],
)
def test_unusable_outputs(path, name, message):
    with pytest.raises(InputError, match=message):
        rewrite(path, path.parent / name, {})


@pytest.mark.parametrize(
    ("name", "data", "message"),
    [
        ("a.csv", b"", "empty"),
        ("a.csv.gz", gzip.compress(CSV)[:-6], "damaged gzip"),
        ("a.xls", b"\xd0\xcf\x11\xe0", r"Save it as a plain \.xlsx"),
        ("a.xlsx", CSV, "not a valid xlsx"),
        ("a.zip", b"PK\x03\x04", "unpack it"),
        ("a.csv", bytes(range(9)) * 50, "does not look like text"),
        ("a.csv", "a,b\n".encode("utf-16")[:-1], "cut short"),
    ],
    ids=lambda case: repr(case[:12]),
)
def test_unusable_inputs(tmp_path, name, data, message):
    (tmp_path / name).write_bytes(data)
    with pytest.raises(InputError, match=message):
        load(tmp_path / name)


def test_table_rows_are_published_as_objects(path):
    path.write_text("a,b\n01907,é\nragged\n")
    with open_table(path) as table:
        first, (line, why) = table.payloads()
    assert first == (2, '{"a":"01907","b":"é"}'.encode())
    assert (line, why.code) == (3, "ragged")


def test_command_line_options():
    seen = []
    command = click.command("read")(file_options(lambda file_options: seen.append(file_options)))
    CliRunner().invoke(command, ["--delimiter", "tab", "--no-header", "--format", "csv"])
    assert seen == [FileOptions(format="csv", delimiter="\t", header=False)]
    assert CliRunner().invoke(command, ["--delimiter", "::"]).exit_code == 2
