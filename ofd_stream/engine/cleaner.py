"""One window's way through the engine: tally, verdict, refine, settle, outcome."""

from collections.abc import Mapping, Sequence

from ofd_stream.engine.cases import Cases
from ofd_stream.engine.drafts import Repair
from ofd_stream.engine.explain import datum
from ofd_stream.engine.inquiry import Inquiry
from ofd_stream.engine.outcome import Outcome, Records, Settlement
from ofd_stream.engine.plan import Plan
from ofd_stream.engine.proposals import Proposer
from ofd_stream.engine.refine import refine_senses
from ofd_stream.engine.settle import Settled, settle
from ofd_stream.engine.suspect import Change, Context
from ofd_stream.engine.tally import RuleTally, by_partition
from ofd_stream.engine.window import Window
from ofd_stream.repair.policy import reason
from ofd_stream.values import Cell


class Cleaner:
    """Does no I/O and keeps no durable state: a runtime carries its requests to the keepers."""

    def __init__(self, partitions: int) -> None:
        """`partitions` is the number of keeper partitions."""
        self._partitions = partitions
        self._proposer = Proposer()

    def settle(
        self, plan: Plan, columns: Mapping[str, Sequence[Cell]], records: Records, now: float
    ) -> Settlement:
        """Start a window. `columns` has `plan.fields`; `now` is in seconds since the epoch."""
        window = Window(plan, columns, self._partitions)
        inquiry = Inquiry(plan.rules, self._partitions, now)
        context = Context(window, inquiry, Cases(plan, inquiry), records)

        tallies = [RuleTally(window, rule) for rule in plan.rules]
        yield from inquiry.tally(by_partition(tallies, self._partitions))
        yield from refine_senses(window, tallies, inquiry)
        settled = yield from settle(context, tallies)
        return self._outcome(context, settled, int(now * 1000))

    def _outcome(self, context: Context, settled: Settled, time: int) -> Outcome:
        outcome = Outcome(outliers=settled.outliers)
        pending = outcome.pending
        for case in context.cases.opened.values():
            name = case.rule.consequent
            alone = (name,)
            for row in case.kept:
                if (fields := pending.setdefault(row, alone)) is not alone and name not in fields:
                    pending[row] = fields + alone

        for row, changes in sorted(settled.changes.items()):
            outcome.repairs += [_repair(context, row, change, time) for change in changes]
            values = {change.case.rule.consequent: change.value for change in changes}
            if context.window.plan.settings.observe_only:
                pending[row] = (*pending.get(row, ()), *values)
            else:
                outcome.changes[row] = values
        outcome.proposals = list(self._proposer.proposals(context, time))
        return outcome


def _repair(context: Context, row: int, change: Change, time: int) -> Repair:
    case, settings = change.case, context.window.plan.settings
    old = context.window.columns[case.rule.consequent][row]
    return Repair(
        time=time,
        source=context.records.origin(row),
        field=case.rule.consequent,
        old=None if old is None else datum(old),
        new=datum(change.value),
        confidence=round(change.confidence, 3),
        reason=reason(case.evidence, change.agreement, settings.policy, repaired=True),
        applied=not settings.observe_only,
        evidence=context.cases.explain(case),
    )
