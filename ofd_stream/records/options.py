"""What a user can say about a table file where it does not speak for itself."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal, TypeAlias

Format: TypeAlias = Literal["csv", "tsv", "jsonl", "parquet", "xlsx"]

_EXTENSIONS: dict[str, Format] = {
    ".csv": "csv",
    ".tsv": "tsv",
    ".tab": "tsv",
    ".jsonl": "jsonl",
    ".ndjson": "jsonl",
    ".json": "jsonl",
    ".parquet": "parquet",
    ".pq": "parquet",
    ".xlsx": "xlsx",
    ".xlsm": "xlsx",
}


@dataclass(frozen=True, slots=True)
class FileOptions:
    """None leaves a choice to detection."""

    format: Format | None = None
    encoding: str | None = None
    delimiter: str | None = None
    header: bool = True
    header_line: int | None = None
    """The line or sheet row that holds the header, counted from 1."""
    sheet: str | None = None


def named_format(path: Path) -> Format | None:
    """Return the format that the file's extension names, looking through `.gz`."""
    return _EXTENSIONS.get(Path(path.name.lower().removesuffix(".gz")).suffix)
