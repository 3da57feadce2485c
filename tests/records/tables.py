"""Reading and rewriting a table file as a command does."""

from ofd_stream.errors import InputError
from ofd_stream.records.files import open_table
from ofd_stream.records.options import FileOptions


def columns_of(table):
    return {name: [c.cells[code] for code in c.codes] for name, c in table.columns.items()}


def load(path, fields=None, **options):
    with open_table(path, FileOptions(**options)) as table:
        return columns_of(table.load(fields))


def unreadable(path, fields, **options):
    """Return the code of each unreadable record by its line."""
    with open_table(path, FileOptions(**options)) as table:
        return {
            batch.line(row): why.code
            for batch in table.batches(fields, 3)
            for row, why in batch.batch.unreadable.items()
        }


def rewrite(path, output, changes, size=2, **options):
    """Write the file with changes whose rows are counted over all of it."""
    fields = list({field for cells in changes.values() for field in cells})
    with open_table(path, FileOptions(**options)) as table, table.writer(output) as writer:
        first = 0
        for batch in table.batches(fields, size):
            rows = range(batch.batch.rows)
            writer.write(
                batch, {row: changes[first + row] for row in rows if first + row in changes}
            )
            first += len(rows)


def can_write(path, row, field, value, **options):
    with open_table(path, FileOptions(**options)) as table:
        return next(table.batches([field], 1000)).can_write(row, field, value)


def survives(path, data):
    """Tell whether the bytes are taken for a table; if so, they must be written back unchanged."""
    path.write_bytes(data)
    try:
        load(path)
        rewrite(path, path, {})
    except InputError:
        return False
    assert path.read_bytes() == data
    return True
