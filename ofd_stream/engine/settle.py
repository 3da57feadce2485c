"""Settling a tallied window: which outliers are repaired and which are kept.

Most cases are decided once for all their records. Only a record that might be repaired is looked
at on its own, since its other classes can still save it.
"""

from collections import Counter, defaultdict
from collections.abc import Generator, Mapping, Sequence
from typing import NamedTuple

from ofd_stream.engine.cases import Case
from ofd_stream.engine.inquiry import Rounds
from ofd_stream.engine.messages import Verdict
from ofd_stream.engine.outcome import Request
from ofd_stream.engine.plan import Plan
from ofd_stream.engine.suspect import Change, Context, Suspect, lone_change
from ofd_stream.engine.tally import RuleTally
from ofd_stream.rules.rule import Rule
from ofd_stream.values import Value

MAX_MOVES = 8
"""How often a repaired antecedent may move a record on to other classes."""


class Settled(NamedTuple):
    """What was changed. What was kept is in each case's `kept`."""

    changes: dict[int, list[Change]]
    outliers: Counter[str]


def settle(
    context: Context, tallies: Sequence[RuleTally]
) -> Generator[list[Request], list[bytes], Settled]:
    found = {tally.rule: _suspects(context, tally) for tally in tallies}
    yield from context.inquiry.look_up(
        {
            rule: [(value, v.sense) for v, value, _ in cases]
            for rule, cases in found.items()
            if cases
        }
    )

    accused: dict[int, list[Case]] = defaultdict(list)
    outlying: dict[Rule, set[int]] = {rule: set() for rule in found}
    hopeless: list[tuple[Case, list[int]]] = []
    for rule, cases in found.items():
        for verdict, value, rows in cases:
            case = context.cases.open(rule, verdict, value)
            case.displaced = value in verdict.displaced
            if value:
                outlying[rule].update(rows)
            if case.repairable:
                for row in rows:
                    accused[row].append(case)
            elif value:
                hopeless.append((case, rows))

    changes: dict[int, list[Change]] = {}
    suspects: dict[int, Suspect] = {}
    for row, (case, *others) in sorted(accused.items()):
        is_lone = not others and _is_lone(context.window.plan, case.rule, row, outlying)
        if is_lone and (change := lone_change(context, case, row)):
            changes[row] = [change]
        else:
            suspects[row] = Suspect(context, row, (c.rule for c in (case, *others)))
    yield from _chase(context, list(suspects.values()))

    for case, rows in hopeless:
        case.kept += [r for r in rows if r not in suspects or not suspects[r].follows(case.rule)]
    for row, suspect in suspects.items():
        _keep_rest(context, suspect)
        if suspect.changes:
            changes[row] = list(suspect.changes.values())
    return Settled(changes, Counter({str(rule): len(rows) for rule, rows in outlying.items()}))


def _is_lone(plan: Plan, rule: Rule, row: int, outlying: Mapping[Rule, set[int]]) -> bool:
    disputes = (row in outlying[other] for other in plan.neighbours[rule] if other is not rule)
    return rule in plan.leaves and not any(disputes)


def _chase(context: Context, suspects: list[Suspect]) -> Rounds:
    """Repair the suspects, asking about the classes that their repairs move them to."""
    for _ in range(MAX_MOVES + 1):
        yield from _gather(context, suspects)
        suspects = [suspect for suspect in suspects if not suspect.settle()]
    yield from _gather(context, suspects)


def _suspects(context: Context, tally: RuleTally) -> list[tuple[Verdict, Value, list[int]]]:
    """Return a rule's cases with their rows. A displaced value may have none in this window."""
    verdicts = context.inquiry.verdicts[tally.rule]
    senses_of = context.window.plan.senses(tally.rule.consequent)
    found = list(tally.suspects(verdicts))
    for _, verdict in sorted(item for item in verdicts.items() if item[1].displaced):
        found += [(verdict, value, []) for value in verdict.displaced if value in verdict.outliers]
    # An approval can reach this worker before it reaches the keeper.
    return [case for case in found if not case[1] or case[0].sense not in senses_of[case[1]]]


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
