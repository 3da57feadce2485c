"""Where the records of a CSV file start, how they are written, and their columns' names."""

import logging
import re
from dataclasses import dataclass
from itertools import chain, islice

from ofd_stream.delimited.dialect import Dialect
from ofd_stream.delimited.header import column_names
from ofd_stream.delimited.sniffing import sniff
from ofd_stream.errors import InputError
from ofd_stream.records.lines import ENCODING_REMEDY, TextSource
from ofd_stream.records.options import FileOptions

log = logging.getLogger(__name__)


@dataclass(frozen=True, slots=True)
class Layout:
    dialect: Dialect
    names: list[str]
    preamble: bytes
    """Everything before the first record: any title, and the header."""
    first_line: int


def detect_layout(text: TextSource, options: FileOptions) -> Layout:
    """Raises InputError if the file is no table, or could be read in two ways."""
    head = text.source.read(text.start, 4096)
    if len(re.findall(rb"[\x00\x02-\x08\x0e-\x19]", head)) > 4 + len(head) // 50:
        raise InputError(f"{text.name} does not look like text. {ENCODING_REMEDY}")
    found = sniff(
        (line.decode(text.codec, "replace") for line in chain.from_iterable(text.blocks())),
        text.name,
        delimiter=options.delimiter or ("\t" if options.format == "tsv" else None),
        header=options.header,
        header_line=options.header_line,
    )
    if found.has_title:
        warn_of_title(text.name, found.header_line)
    preamble = b"".join(islice(chain.from_iterable(text.blocks()), found.skip))
    return Layout(found.dialect, column_names(found.header), preamble, found.skip + 1)


def warn_of_title(name: str, header_line: int) -> None:
    log.warning(
        "%s: line %d is taken as the header, and the text above it as a title. "
        "If that is wrong, use --header-line.",
        *(name, header_line),
    )
