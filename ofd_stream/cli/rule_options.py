"""The options that name rules."""

import functools
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

import click

from ofd_stream.errors import InputError
from ofd_stream.rules.parsing import parse_rules
from ofd_stream.rules.reading import read_rules, warn_of_redundancy


def rule_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add `--rules` and `--rule`. The command gets `rules: list[Rule]`, empty without them."""

    @click.option(
        "--rules",
        "rule_files",
        multiple=True,
        type=click.Path(path_type=Path),
        metavar="FILE",
        help="A file with one rule a line, or the output of `discover`.",
    )
    @click.option(
        "--rule", "rule_texts", multiple=True, metavar="RULE", help="Such as 'a, b -> c'."
    )
    @functools.wraps(command)
    def with_rules(rule_files: Sequence[Path], rule_texts: Sequence[str], **others: Any) -> Any:
        listed = [rule for path in rule_files for rule in read_rules(path)]
        rules = list(dict.fromkeys(listed + parse_rules(rule_texts)))
        if not rules and (rule_files or rule_texts):
            place = ", ".join(map(str, rule_files)) or "--rule"
            raise InputError(f"{place} holds no rule. Write one as 'a, b -> c'.")
        warn_of_redundancy(rules)
        return command(rules=rules, **others)

    return with_rules
