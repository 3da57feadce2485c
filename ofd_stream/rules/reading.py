"""Rules files: one rule a line, or the JSON that `discover --json` prints."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path

import msgspec

from ofd_stream.errors import InputError
from ofd_stream.rules.inference import redundant
from ofd_stream.rules.parsing import parse_rules
from ofd_stream.rules.rule import Rule
from ofd_stream.text import read_text

log = logging.getLogger(__name__)


class _Listed(msgspec.Struct):
    antecedent: tuple[str, ...]
    consequent: str


class _Document(msgspec.Struct):
    rules: list[_Listed]


def read_rules(path: Path) -> list[Rule]:
    """Return the file's rules. Raises InputError."""
    text = read_text(path)
    if not re.match(r'\s*\{\s*"', text):
        return parse_rules(text.split("\n"), str(path))
    try:
        document = msgspec.json.decode(text, type=_Document)
    except (msgspec.DecodeError, RecursionError) as error:
        raise InputError(f"{path} is not a list of rules as `discover` writes: {error}") from None
    rules = (Rule(listed.antecedent, listed.consequent) for listed in document.rules)
    return parse_rules(map(str, rules), str(path))


def warn_of_redundancy(rules: Sequence[Rule]) -> None:
    """Log each rule that holds whenever another does."""
    for rule, stronger in redundant(rules).items():
        log.warning("the rule %r is redundant: %r implies it", str(rule), str(stronger))
