"""A case is one outlier, or the missing value, of one class. All its records share its evidence."""

from dataclasses import dataclass, field

from ofd_stream.engine.drafts import ClassEvidence
from ofd_stream.engine.explain import ClassView
from ofd_stream.engine.inquiry import Inquiry
from ofd_stream.engine.messages import ClassKey, Verdict
from ofd_stream.engine.plan import Plan
from ofd_stream.engine.standing import weight
from ofd_stream.ontology.senses import Ontology
from ofd_stream.repair.evidence import closest, homeliness, is_nearer, surprise
from ofd_stream.repair.policy import BEST_AGREEMENT, Evidence, judge
from ofd_stream.rules.rule import Rule
from ofd_stream.values import Value, to_text

_COMPARED_SYNONYMS = 16
_RIVAL_RECORDS, _RIVAL_SHARE = 5, 0.2
_LISTED_ELSEWHERE = 0.85
"""How much at home a value is that the ontology lists under another sense of the same scheme."""


@dataclass(slots=True, eq=False)
class Case:
    rule: Rule
    verdict: Verdict
    value: Value
    evidence: Evidence
    repairable: bool
    """False if no record of the case would be repaired, whatever its other classes say."""
    kept: list[int] = field(default_factory=list)
    displaced: bool = False
    """Whether earlier records passed with this value, under a sense that the class has left."""
    agreement: float = 0.0
    """Of the first record that was kept."""


class Cases:
    """Opens each case of a window once. Its rule and value must have been looked up."""

    def __init__(self, plan: Plan, inquiry: Inquiry) -> None:
        self.opened: dict[tuple[Rule, ClassKey, Value], Case] = {}
        self._plan = plan
        self._inquiry = inquiry
        self._views: dict[tuple[Rule, ClassKey], ClassView] = {}

    def open(self, rule: Rule, verdict: Verdict, value: Value) -> Case:
        name = rule, verdict.key, value
        if (case := self.opened.get(name)) is None:
            evidence = self._evidence(rule, verdict, value)
            repairable = judge(evidence, BEST_AGREEMENT, self._plan.settings.policy).repair
            case = self.opened[name] = Case(rule, verdict, value, evidence, repairable)
        return case

    def explain(self, case: Case) -> ClassEvidence:
        name = case.rule, case.verdict.key
        if (view := self._views.get(name)) is None:
            view = self._views[name] = ClassView(case.rule, case.verdict)
        return view.evidence(case.value)

    def _evidence(self, rule: Rule, verdict: Verdict, value: Value) -> Evidence:
        health = self._inquiry.health[rule]
        count = max(1, verdict.outliers.get(value, 0)) if value else 0
        rival = max(verdict.outliers.values(), default=0)
        evidence = Evidence(count, verdict.support, rival, verdict.total, missing=not value)
        evidence.outlier_rate = health.outlier_rate(apart_from=count)
        if not value:
            return evidence

        ontology = self._plan.ontology(rule.consequent)
        homes = self._inquiry.homes(rule, value, verdict.sense)
        evidence.home = homeliness(homes, own=weight(count))
        if evidence.home < _LISTED_ELSEWHERE and _listed_elsewhere(value, verdict, ontology):
            evidence.home = _LISTED_ELSEWHERE
        evidence.surprise = surprise(count, verdict.total, homes.home, health)
        evidence.rejected = self._rejected(rule.consequent, verdict, value, ontology)

        evidence.spelling, evidence.nearest = _spelling(value, verdict, ontology)
        return evidence

    def _rejected(self, name: str, verdict: Verdict, value: Value, ontology: Ontology) -> bool:
        """A rejection also holds for a sense that has since taken in the rejected sense's value."""
        if not self._plan.rejections:
            return False
        refused = self._plan.rejections.get((name, ontology.matching.key(value)), frozenset())
        return not refused.isdisjoint((verdict.sense, *map(ontology.own_sense, verdict.accepted)))


def _spelling(value: Value, verdict: Verdict, ontology: Ontology) -> tuple[float, str]:
    """Return the value's likeness to the nearest name in the sense, and that name.

    A misspelling of a serious rival has none: the sense's spelling would not be its true value.
    """
    text, synonyms = to_text(value), ontology.sense(verdict.sense).synonyms
    best, nearest = closest(text, [*map(to_text, verdict.accepted), *synonyms[:_COMPARED_SYNONYMS]])
    if best:
        serious = max(
            _RIVAL_RECORDS, _RIVAL_SHARE * verdict.support, 2 * verdict.outliers.get(value, 0)
        )
        rivals = [to_text(v) for v, count in verdict.outliers.items() if count >= serious]
        if any(is_nearer(text, rival, nearest) for rival in rivals):
            return 0.0, ""
    return best, nearest


def _listed_elsewhere(value: Value, verdict: Verdict, ontology: Ontology) -> bool:
    if not ontology.knows(value) or not ontology.knows(next(iter(verdict.accepted))):
        return False
    scheme = ontology.sense(verdict.sense).scheme
    return any(ontology.sense(sense).scheme == scheme for sense in ontology.senses_of(value))
