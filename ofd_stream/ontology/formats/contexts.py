"""A guard for JSON-LD: the parser recurses along terms that are defined by other terms, and a
long chain of them would overflow its stack and end the process.
"""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import TextIO

import ijson

from ofd_stream.errors import InputError
from ofd_stream.ontology import limits
from ofd_stream.ontology.formats.feeds import Feed, json_chunks


def jsonld_chunks(text: TextIO, path: Path) -> Iterator[str]:
    """Yield the text in pieces, after a pass over its contexts. Raises InputError."""
    defined: set[str] = set()
    used: set[str] = set()
    feed = Feed(json_chunks(text, path))
    with suppress(ijson.JSONError, ValueError, ArithmeticError):  # the parser words these better
        for event, name in _context_strings(feed):
            (defined if event == "map_key" else used).add(name)
            if ":" in name:
                used.add(name.partition(":")[0])
    feed.check()
    if len(defined & used) > limits.CONTEXT_PREFIXES:
        raise InputError(
            f"{path}: its @context builds on more of its own terms than the limit of "
            f"{limits.CONTEXT_PREFIXES}. Save the ontology as Turtle."
        )
    text.seek(0)
    yield from json_chunks(text, path)


def _context_strings(feed: Feed) -> Iterator[tuple[str, str]]:
    events = ijson.basic_parse(feed)
    for pair in events:
        if pair != ("map_key", "@context"):
            continue
        depth = 0
        for event, value in events:
            depth += event.startswith("start_") - event.startswith("end_")
            if not depth:
                break
            if isinstance(value, str):
                yield event, value
