"""Input past a limit is refused with our own error, in a process that may not use much memory."""

import gzip
import resource
import subprocess
import sys
from zipfile import ZIP_DEFLATED, ZipFile

import pyarrow as pa
import pytest
from pyarrow import parquet

from ofd_stream.limits import MAX_COLUMNS, MIB

READ = """
import sys
from ofd_stream.errors import InputError
from ofd_stream.records.files import open_table
try:
    with open_table(sys.argv[1]) as table:
        print(sum(batch.batch.rows for batch in table.batches(["a"], 50_000)), "rows")
except InputError as error:
    print(error)
"""


def gzip_bomb(path):
    path.write_bytes(gzip.compress(b"a,b\n" * MIB) * 2500)


def endless_line(path):
    with path.open("wb") as stream:
        stream.write(b"a,b\n" + b"1,2\n" * 2000 + b"x" * 40 * MIB)


def empty_lines(path):
    path.write_bytes(b'{"a": 1}' + b"\n" * 40 * MIB)


def millions_of_numbers(path):
    path.write_bytes(b'{"a": "x", "b": [' + b"1," * 7 * MIB + b"NaN]}")


def many_columns(path):
    path.write_text("a," * MAX_COLUMNS + "a\n")


def millions_of_cells(path):
    path.write_bytes(b"a,b\n1,2\n" + b"xy," * 5 * MIB + b"\n3,4\n")


def open_quotes(path):
    path.write_bytes(b"a,b\n" + b'x","y\n' * 200_000)


def zip_bomb(path):
    with ZipFile(path, "w", ZIP_DEFLATED) as archive:
        archive.writestr("xl/styles.xml", b"<a/>" * 8 * MIB)


def parquet_bomb(path):
    table = pa.table({"a": pa.chunked_array([pa.array(["x" * MIB])] * 140)})
    parquet.write_table(table, path, compression="zstd", use_dictionary=False)


def parquet_repeats(path):
    column = pa.DictionaryArray.from_arrays(pa.array([0] * 1000), ["x" * MIB])
    parquet.write_table(pa.table({"a": [1] * 1000, "b": column}), path, store_schema=False)


def cap_memory():
    resource.setrlimit(resource.RLIMIT_DATA, (768 * MIB, 768 * MIB))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (gzip_bomb, "decompression bomb"),
        (endless_line, "line 2002: longer than the limit of 16 MiB"),
        (empty_lines, "4 MiB of empty lines"),
        (millions_of_numbers, "1 rows"),
        (many_columns, "more columns than the limit"),
        (millions_of_cells, "3 rows"),
        (open_quotes, "quotes are never closed"),
        (zip_bomb, "decompression bomb"),
        (parquet_bomb, "decompression bomb"),
        (parquet_repeats, "1000 rows"),
    ],
)
def test_input_under_a_memory_cap(tmp_path, make, message):
    make(tmp_path / "input")
    result = subprocess.run(
        [sys.executable, "-c", READ, tmp_path / "input"],
        preexec_fn=cap_memory,
        # Each thread's stack counts towards the cap, and there is one for each core.
        env={"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
        capture_output=True,
        text=True,
        timeout=120,
    )
    assert message in result.stdout, result.stderr
