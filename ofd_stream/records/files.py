"""Opening a table file of any supported format."""

import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path

from ofd_stream.errors import InputError
from ofd_stream.records.batch import TableFile
from ofd_stream.records.lines import TextSource
from ofd_stream.records.options import FileOptions, Format, named_format
from ofd_stream.records.source import Source, open_source

_UNSUPPORTED = {
    b"\xd0\xcf\x11\xe0": "an .xls or password-protected workbook. Save it as a plain .xlsx",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Unpack it, or use gzip",
    b"\xfd7zXZ\x00": "compressed with xz. Unpack it, or use gzip",
    b"BZh91AY&SY": "compressed with bzip2. Unpack it, or use gzip",
    b"\x1f\x8b": "compressed twice. Unpack it",
    b"Obj\x01": "an Avro container. Convert it to Parquet or JSON Lines",
    b"ARROW1\x00": "an Arrow file. Convert it to Parquet",
    b"SQLite format 3\x00": "a SQLite database. Export a table as CSV",
    b"%PDF-": "a PDF document, not a table",
}


@contextmanager
def open_table(path: Path | str, options: FileOptions | None = None) -> Iterator[TableFile]:
    """Open a file, or standard input for `-`. Raises InputError if it cannot be read as a table."""
    path, options = Path(path), options or FileOptions()
    with ExitStack() as stack:
        yield _open(open_source(path, stack), named_format(path), options, stack)


def _open(
    source: Source, named: Format | None, options: FileOptions, stack: ExitStack
) -> TableFile:
    # Each format is imported on demand: pyarrow and openpyxl take longer than a small file does.
    binary = _binary_format(source)
    if options.format and binary and options.format != binary:
        raise InputError(f"{source.name} is {binary}, not {options.format}. Drop --format.")
    if options.sheet and binary != "xlsx":
        raise InputError(f"{source.name} is not a workbook, so it has no sheets. Drop --sheet.")
    if binary == "parquet":
        from ofd_stream.records.parquet_file import ParquetFile

        return ParquetFile(source)
    if binary == "xlsx":
        from ofd_stream.records.xlsx_file import XlsxFile

        return XlsxFile(source, options, stack)
    claimed = options.format or named
    if claimed in ("parquet", "xlsx"):
        raise InputError(
            f"{source.name} is not a valid {claimed} file. If it is text, name its --format."
        )
    text = TextSource(source, options.encoding, stack)
    if claimed == "jsonl" or (not options.format and _looks_like_json(text)):
        from ofd_stream.records.jsonl_file import JsonlFile

        return JsonlFile(text)
    from ofd_stream.records.csv_file import CsvFile

    return CsvFile(text, options)


def _binary_format(source: Source) -> Format | None:
    head = source.read(0, 16)
    for magic, what in _UNSUPPORTED.items():
        if head.startswith(magic):
            raise InputError(f"{source.name} is {what}.")
    if head.startswith(b"PK\x03\x04"):
        return "xlsx"
    # A header may start with PAR1 too, but no control character follows it there.
    return "parquet" if re.match(rb"PAR1[\x00-\x08\x0e-\x1f]", head) else None


def _looks_like_json(text: TextSource) -> bool:
    return re.match(rb'\s*(\[\s*)?\{\s*["}]', text.source.read(text.start, 4096)) is not None
