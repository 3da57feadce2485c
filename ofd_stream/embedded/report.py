"""Which classes of a counted input are violated."""

from dataclasses import dataclass, field

from ofd_stream.embedded.runtime import Runtime
from ofd_stream.engine.census import stored_classes
from ofd_stream.engine.classes import ClassState
from ofd_stream.engine.drafts import as_model
from ofd_stream.engine.explain import ClassView
from ofd_stream.engine.messages import ClassKey
from ofd_stream.engine.settings import CleaningSettings
from ofd_stream.engine.verdict import verdict
from ofd_stream.events import ClassEvidence
from ofd_stream.rules.rule import Rule

CHECKING = CleaningSettings(fill_missing=False, max_values=2000)
_VALUES_SHOWN = 10


@dataclass(slots=True)
class RuleReport:
    rule: Rule
    classes: int = 0
    violated: int = 0
    outliers: int = 0
    """Records outside their class's best sense."""
    worst: list[ClassEvidence] = field(default_factory=list)
    """The violated classes with the most outliers."""


def report(runtime: Runtime, limit: int | None) -> list[RuleReport]:
    """Return each rule's account, with up to `limit` of its violated classes."""
    reports = {(r.antecedent, r.consequent): RuleReport(r) for r in runtime.plan.rules}
    found: dict[Rule, list[tuple[int, ClassKey, ClassState]]] = {r: [] for r in runtime.plan.rules}
    for store in runtime.stores:
        for antecedent, consequent, key, state in stored_classes(store):
            account = reports[antecedent, consequent]
            account.classes += 1
            if state.outliers:
                outliers = int(sum(state.outliers.values()) + state.forgotten)
                account.violated += 1
                account.outliers += outliers
                worst = found[account.rule]
                worst.append((outliers, key, state))
                if limit is not None and len(worst) > 2 * limit:
                    _keep_worst(worst, limit)
    for account in reports.values():
        _keep_worst(found[account.rule], limit)
        verdicts = (
            verdict(key, state, shown=_VALUES_SHOWN) for _, key, state in found[account.rule]
        )
        views = (ClassView(account.rule, v, _VALUES_SHOWN) for v in verdicts)
        account.worst = [as_model(ClassEvidence, view.evidence()) for view in views]
    return list(reports.values())


def _keep_worst(classes: list[tuple[int, ClassKey, ClassState]], limit: int | None) -> None:
    classes.sort(key=lambda item: -item[0])
    del classes[len(classes) if limit is None else limit :]
