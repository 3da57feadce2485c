"""Discovery's results as a rules file with the evidence in comments, or as a JSON document.

Both are yielded line by line, since an exact search may find millions of rules.
"""

import json
import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict

from ofd_stream.discovery.budget import Level
from ofd_stream.discovery.measure import Example, RankedRule
from ofd_stream.rules.rule import Rule

FORMAT = 1
_CONTROL = re.compile(r"[\x00-\x08\x0a-\x1f\x7f-\x9f\u2028\u2029]")
_SHOWN_CHARACTERS = 40
_REMARKS = {
    "noisy": "many rows dissent, from unreliable sources or unlisted synonyms",
    "constant": "one value, apart from misspellings",
}


def as_rules_file(
    rules: Iterable[Rule | RankedRule], rows: int, stopped: str | None
) -> Iterator[str]:
    count = 0
    for found in rules:
        count += 1
        if isinstance(found, Rule):
            yield _rule_line(found)
        else:
            yield _rule_line(found.rule)
            yield from (f"    # {line}" for line in _evidence(found))
    yield f"# {_counted(count, 'rule')} in {_counted(rows, 'row')}"
    if stopped:
        yield f"# Incomplete: {stopped}"


def as_json(
    rules: Iterable[Rule | RankedRule], rows: int, stopped: str | None, levels: Sequence[Level]
) -> Iterator[str]:
    head = {"format": FORMAT, "rows": rows, "stopped": stopped, "levels": list(map(asdict, levels))}
    line = json.dumps(head).removesuffix("}") + ', "rules": ['
    for number, found in enumerate(rules):
        yield line + "," if number else line
        line = json.dumps(_entry(found))
    yield line + "]}"


def level_table(levels: Sequence[Level]) -> Iterator[str]:
    yield "size  antecedents   candidates    validated        rules  seconds"
    for level in levels:
        counts = level.antecedents, level.candidates, level.validated, level.rules
        yield f"{level.size:4}{''.join(f'{n:13,}' for n in counts)}{level.seconds:9.2f}"


def _entry(found: Rule | RankedRule) -> dict[str, object]:
    if isinstance(found, Rule):
        return {"antecedent": found.antecedent, "consequent": found.consequent}
    evidence = asdict(found)
    del evidence["rule"]
    return _entry(found.rule) | evidence


def _rule_line(rule: Rule) -> str:
    text = str(rule)
    if _CONTROL.search(text):
        return f"# {text!r} has a control character in a field name; only --json can carry it"
    return text


def _evidence(ranked: RankedRule) -> Iterator[str]:
    yield (
        f"score {ranked.score:.2f}, support {_counted(ranked.support, 'row')} in "
        f"{_counted(ranked.classes, 'class', 'es')}, error {_percent(ranked.error)}, "
        f"synonyms {_percent(ranked.synonym_share)}"
    )
    if remark := _REMARKS.get(ranked.grade):
        yield f"{ranked.grade}: {remark}"
    if ranked.example:
        yield _example(ranked.example)


def _example(example: Example) -> str:
    where = ", ".join(map(_shown, example.antecedent.values()))
    accepted, outliers = (
        ", ".join(f"{_shown(v.value)} ×{v.count:,}" for v in example.values if v.accepted == kind)
        for kind in (True, False)
    )
    return (
        f"e.g. {where}{': ' if where else ''}{accepted}{'; outliers ' * bool(outliers)}{outliers}"
    )


def _shown(text: str) -> str:
    """`repr` escapes line breaks, which would end the comment, and terminal codes."""
    return repr(text if len(text) <= _SHOWN_CHARACTERS else text[: _SHOWN_CHARACTERS - 1] + "…")


def _percent(share: float) -> str:
    return "<0.1%" if 0 < share < 0.0005 else f"{share:.1%}"


def _counted(count: int, noun: str, plural: str = "s") -> str:
    return f"{count:,} {noun}{plural * (count != 1)}"
