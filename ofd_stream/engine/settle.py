"""Settling a tallied window: which outliers are repaired and which are kept.

Most cases are decided once for all their records. Only a record that might be repaired is looked
at on its own, since its other classes can still save it.
"""

from collections import Counter, defaultdict
from collections.abc import Generator, Sequence
from typing import NamedTuple

from ofd_stream.engine.cases import Case
from ofd_stream.engine.inquiry import Rounds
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
    inquiry, plan = context.inquiry, context.window.plan
    found = {
        tally.rule: [
            (verdict, value, rows)
            for verdict, value, rows in tally.suspects(inquiry.verdicts[tally.rule])
            # An approval can reach this worker before it reaches the keeper.
            if not value
            or verdict.sense not in plan.ontology(tally.rule.consequent).senses_of(value)
        ]
        for tally in tallies
    }
    yield from inquiry.look_up({r: [value for _, value, _ in f] for r, f in found.items() if f})

    outliers: Counter[str] = Counter()
    accusers: dict[int, list[Rule]] = defaultdict(list)
    hopeless: list[tuple[Case, list[int]]] = []
    for rule, cases in found.items():
        outliers[str(rule)] = sum(len(rows) for _, value, rows in cases if value)
        for verdict, value, rows in cases:
            case = context.cases.open(rule, verdict, value)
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


def _gather(context: Context, suspects: Sequence[Suspect]) -> Rounds:
    yield from context.inquiry.ask(item for suspect in suspects for item in suspect.memberships())
    values: dict[Rule, list[Value]] = defaultdict(list)
    for suspect in suspects:
        for rule, _, value in suspect.outliers():
            values[rule].append(value)
    yield from context.inquiry.look_up(values)


def _keep_rest(context: Context, suspect: Suspect) -> None:
    """Keep what is still an outlier. A value that we wrote is no evidence, and no proposal."""
    for rule, verdict, value in suspect.outliers():
        if value and rule.consequent not in suspect.changes:
            case = context.cases.open(rule, verdict, value)
            if not case.kept and case.repairable:
                case.agreement = suspect.agreement(case)
            case.kept.append(suspect.row)
