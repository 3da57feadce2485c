"""How large an ontology file may be. `ofd_stream.limits` has those shared with data files."""

from pathlib import Path

from ofd_stream.errors import InputError

FILE_BYTES = 4 << 30
"""After decompression."""
ENTRIES = 10_000_000
"""Labels and is-a links of one file together, or cells of a table."""
TEXT_CHARS = 1 << 30
"""The text of those labels and links with their ids, which prefixes can make far longer."""
LINE_CHARS = 1 << 20
"""For the formats that are read line by line: OBO, Solr and CSV."""
TOKEN_CHARS = 16 << 20
"""One JSON string or one XML tag."""
ENTITY_CHARS = 4096
"""One XML entity, expanded. OWL files use them to shorten namespaces."""
CONTEXT_PREFIXES = 500
"""Terms of JSON-LD contexts that other terms are defined with."""
TRIPLE_TERMS = 1000
OPEN_BRACKETS = 500_000
"""Both for Turtle and N-Triples."""


def check_entries(count: int, path: Path, what: str) -> None:
    if count > ENTRIES:
        raise InputError(
            f"{path} has more {what} than the limit of {ENTRIES:,}. Use the part of it that the "
            "field needs."
        )
