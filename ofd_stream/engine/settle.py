"""Settling a tallied window: which outliers are repaired and which are kept.

Most cases are decided once for all their records. Only a record that might be repaired is looked
at on its own, since its other classes can still save it.
"""

from collections import Counter, defaultdict
from collections.abc import Generator, Sequence
from typing import NamedTuple

from ofd_stream.engine.cases import Case
from ofd_stream.engine.inquiry import Rounds
from ofd_stream.engine.messages import Verdict
from ofd_stream.engine.outcome import Request
from ofd_stream.engine.suspect import Context, Suspect
from ofd_stream.engine.tally import RuleTally
from ofd_stream.rules.rule import Rule
from ofd_stream.values import Value

MAX_MOVES = 8
"""How often a repaired antecedent may move a record on to other classes."""


class Settled(NamedTuple):
    """The records that were looked at. What was kept is in each case's `kept`."""

    suspects: list[Suspect]
    outliers: Counter[str]


def settle(
    context: Context, tallies: Sequence[RuleTally]
) -> Generator[list[Request], list[bytes], Settled]:
    inquiry = context.inquiry
    found = {tally.rule: _suspects(context, tally) for tally in tallies}
    yield from inquiry.look_up(
        {
            rule: [(value, v.sense) for v, value, _ in cases]
            for rule, cases in found.items()
            if cases
        }
    )

    outliers: Counter[str] = Counter()
    accusers: dict[int, list[Rule]] = defaultdict(list)
    hopeless: list[tuple[Case, list[int]]] = []
    for rule, cases in found.items():
        outliers[str(rule)] = sum(len(rows) for _, value, rows in cases if value)
        for verdict, value, rows in cases:
            case = context.cases.open(rule, verdict, value)
            case.displaced = value in verdict.displaced
            if case.repairable:
                for row in rows:
                    accusers[row].append(rule)
            elif value:
                hopeless.append((case, rows))

    suspects = {row: Suspect(context, row, accusers[row]) for row in sorted(accusers)}
    unsettled = list(suspects.values())
    for _ in range(MAX_MOVES + 1):
        yield from _gather(context, unsettled)
        unsettled = [suspect for suspect in unsettled if not suspect.settle()]
    yield from _gather(context, unsettled)

    for case, rows in hopeless:
        case.kept += [r for r in rows if r not in suspects or not suspects[r].follows(case.rule)]
    for suspect in suspects.values():
        _keep_rest(context, suspect)
    return Settled(list(suspects.values()), outliers)


def _suspects(context: Context, tally: RuleTally) -> list[tuple[Verdict, Value, list[int]]]:
    """Return a rule's cases with their rows. A displaced value may have none in this window."""
    verdicts = context.inquiry.verdicts[tally.rule]
    senses_of = context.window.plan.ontology(tally.rule.consequent).senses_of
    found = list(tally.suspects(verdicts))
    for _, verdict in sorted(item for item in verdicts.items() if item[1].displaced):
        found += [(verdict, value, []) for value in verdict.displaced if value in verdict.outliers]
    # An approval can reach this worker before it reaches the keeper.
    return [case for case in found if not case[1] or case[0].sense not in senses_of(case[1])]


def _gather(context: Context, suspects: Sequence[Suspect]) -> Rounds:
    yield from context.inquiry.ask(item for suspect in suspects for item in suspect.memberships())
    values: dict[Rule, list[tuple[Value, str]]] = defaultdict(list)
    for suspect in suspects:
        for rule, verdict, value in suspect.outliers():
            values[rule].append((value, verdict.sense))
    yield from context.inquiry.look_up(values)


def _keep_rest(context: Context, suspect: Suspect) -> None:
    """Keep what is still an outlier. A value that we wrote is no evidence, and no proposal."""
    for rule, verdict, value in suspect.outliers():
        if value and rule.consequent not in suspect.changes:
            case = context.cases.open(rule, verdict, value)
            if not case.kept and case.repairable:
                case.agreement = suspect.agreement(case)
            case.kept.append(suspect.row)
