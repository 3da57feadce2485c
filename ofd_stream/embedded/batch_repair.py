"""Writing the table and the ontologies of a batch repair."""

from collections.abc import Iterable
from pathlib import Path
from urllib.parse import quote

from ofd_stream.errors import InputError
from ofd_stream.ontology.export import write_csv
from ofd_stream.records.batch import TableFile
from ofd_stream.records.tables import LOAD_BATCH
from ofd_stream.repair.batch import BatchRepair
from ofd_stream.values import Value, to_text


def write_table(source: TableFile, repair: BatchRepair, path: Path) -> None:
    """Write the repaired file, whole or not at all. Raises InputError if it cannot hold a value."""
    by_row: dict[int, dict[str, Value]] = {}
    for field, values in (*repair.changes.items(), *repair.fills.items()):
        for row, value in values.items():
            by_row.setdefault(row, {})[field] = value
    start = 0
    with source.writer(path) as writer:
        for part in source.batches(list(repair.table.columns), LOAD_BATCH):
            changes = {r: by_row[start + r] for r in range(part.batch.rows) if start + r in by_row}
            for row, cells in changes.items():
                for field, value in list(cells.items()):
                    if part.can_write(row, field, value):
                        continue
                    if start + row in repair.changes[field]:
                        raise InputError(
                            f"{source.name}, record {start + row + 1}: {field!r} cannot hold "
                            f"{to_text(value)[:80]!r}, so {path} was not written. Convert the file "
                            "to CSV in UTF-8, or allow more insertions."
                        )
                    del cells[field]  # a fill, without which the rules hold too
            writer.write(part, {row: cells for row, cells in changes.items() if cells})
            start += part.batch.rows


def write_ontologies(repair: BatchRepair, directory: Path, tables: Iterable[Path]) -> None:
    """Write each ontology that has senses as `FIELD.csv`. Raises InputError if that is a table."""
    taken = {path.resolve() for path in tables}
    files = {
        directory / f"{_file_name(field)}.csv": ontology
        for field, ontology in repair.ontologies.items()
        if len(ontology)
    }
    for path in files:
        if path.resolve() in taken:
            raise InputError(f"{path} is the table's own name. Choose another --ontology-dir.")
    directory.mkdir(parents=True, exist_ok=True)
    for path, ontology in files.items():
        write_csv(ontology, path)


def _file_name(field: str) -> str:
    return "".join(c if c.isalnum() else quote(c, safe=" ") for c in field)
