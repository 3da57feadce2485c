"""A record that may be repaired, seen through all the classes that bear on its suspect fields.

It changes one field at a time, the surest first, and a repaired antecedent moves it to other
classes. A field changes at most once, and never after it was the ground for another repair, so
chains and cycles of rules always end.
"""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

from ofd_stream.engine.cases import Case, Cases
from ofd_stream.engine.inquiry import Inquiry, Membership
from ofd_stream.engine.messages import ClassKey, Verdict
from ofd_stream.engine.outcome import Records
from ofd_stream.engine.window import Window, key_of, value_of
from ofd_stream.repair.cells import replacement
from ofd_stream.repair.evidence import echo, strength
from ofd_stream.repair.policy import BEST_AGREEMENT, judge
from ofd_stream.rules.rule import Rule
from ofd_stream.values import Cell, Value, to_text

# What one other class of the record adds to the agreement, at full strength.
_CONFIRMS = 0.2
"""Small, since a wrong antecedent often agrees by chance on a field with few values."""
_DOUBTS = 1.0
_BACKS = 0.7


class Change(NamedTuple):
    case: Case
    value: Value
    confidence: float
    agreement: float


class Context(NamedTuple):
    """What the suspects of a window share."""

    window: Window
    inquiry: Inquiry
    cases: Cases
    records: Records


class _Link(NamedTuple):
    """The record's place in one class."""

    verdict: Verdict
    value: Value
    counted: bool
    """Whether the class's counts include this record: not if a repair brought it here."""


def lone_change(context: Context, case: Case, row: int) -> Change | None:
    """Return the repair of a record whose other classes could only confirm it, without asking them.

    The case's rule must be a leaf, and the record an outlier under none of its neighbours. None
    means that the case is not so clear, and a `Suspect` must decide.
    """
    plan, name, verdict = context.window.plan, case.rule.consequent, case.verdict
    repair, confidence = judge(case.evidence, 0.0, plan.settings.policy)
    if not repair or _was_meant(case, (context.window.columns[f][row] for f in plan.fields)):
        return None
    new = replacement([(verdict.sense, verdict.accepted)], plan.ontology(name))
    if not new or not context.records.can_write(row, name, new):
        return None
    return Change(case, new, confidence, 0.0)


def _was_meant(case: Case, cells: Iterable[Cell]) -> bool:
    """Tell whether another field of the record repeats what looks like a slip."""
    others = (to_text(cell) for cell in cells if cell)
    return bool(case.evidence.spelling) and echo(to_text(case.value), case.evidence.nearest, others)


class Suspect:
    def __init__(self, context: Context, row: int, accusers: Iterable[Rule]) -> None:
        self.row = row
        self.changes: dict[str, Change] = {}
        self._context = context
        self._plan = context.window.plan
        self._fixed: set[str] = set()
        self._places: dict[Rule, tuple[ClassKey, Value] | None] = {}
        self._accusers = dict.fromkeys(accusers)

    def memberships(self) -> Iterator[Membership]:
        """Yield the classes that `settle` will want verdicts of."""
        for accuser in self._accusers:
            for rule in self._plan.neighbours[accuser]:
                if rule not in self._places:
                    self._places[rule] = self._place(rule)
        for rule, place in self._places.items():
            if place:
                yield rule, *place

    def follows(self, rule: Rule) -> bool:
        """Tell whether `outliers` covers this rule."""
        return rule in self._places

    def outliers(self) -> Iterator[tuple[Rule, Verdict, Value]]:
        """Yield the classes in which the record, as it stands, is an outlier or has no value."""
        for rule in self._places:
            if (link := self._link(rule)) and not self._accepts(rule, link.verdict, link.value):
                yield rule, link.verdict, link.value

    def settle(self) -> bool:
        """Make the repairs that the evidence allows. Return False if more classes must be asked."""
        while options := self._options():
            accused = {change.case.rule.consequent for change in options}
            change = max(
                options, key=lambda c: (accused.isdisjoint(c.case.rule.antecedent), c.confidence)
            )
            rule = change.case.rule
            self.changes[rule.consequent] = change
            self._fixed.update(rule.fields)
            moved = False
            for other in self._plan.neighbours[rule]:
                if rule.consequent in other.fields:
                    self._places[other] = self._place(other)
                if rule.consequent in other.antecedent:
                    self._accusers[other], moved = None, True
            if moved:
                return False
        return True

    def agreement(self, case: Case) -> float:
        """Return what the rest of the record says of repairing this case; see `policy.judge`."""
        rule, score = case.rule, 0.0
        for other in self._plan.neighbours[rule]:
            if other != rule and (link := self._link(other)) and link.value:
                score += self._testimony(case, other, link)
        if _was_meant(case, map(self._cell, self._plan.fields)):
            return -1.0
        return max(-1.0, min(BEST_AGREEMENT, score))

    def _testimony(self, case: Case, other: Rule, link: _Link) -> float:
        rule, support = case.rule, link.verdict.support
        agrees = self._accepts(other, link.verdict, link.value)
        about_value = rule.consequent in other.fields
        if agrees:
            # Records that share the suspect value cannot vouch for each other.
            support -= max(link.counted, case.evidence.count if about_value else 0)
        else:
            support -= link.verdict.outliers.get(link.value, 0)
        weight = strength(support, case.verdict.support)
        if agrees and other.consequent == rule.consequent:
            return -_DOUBTS * weight
        if agrees:
            return weight * (-_BACKS if about_value else _CONFIRMS)
        if other.consequent in rule.antecedent:
            return -_DOUBTS * weight
        if about_value:
            return _CONFIRMS * weight
        # A second field that belongs elsewhere points at the antecedent; a second slip does not.
        if other.consequent in self._fixed or not set(other.antecedent) & set(rule.antecedent):
            return 0.0
        sibling = self._context.cases.open(other, link.verdict, link.value)
        return -_DOUBTS * weight * sibling.evidence.home

    def _options(self) -> list[Change]:
        options = []
        for rule, verdict, value in self.outliers():
            if rule not in self._accusers or rule.consequent in self._fixed:
                continue
            case = self._context.cases.open(rule, verdict, value)
            if not case.repairable:
                continue
            agreement = self.agreement(case)
            repair, confidence = judge(case.evidence, agreement, self._plan.settings.policy)
            new = self._replacement(case) if repair else None
            if new and self._context.records.can_write(self.row, rule.consequent, new):
                options.append(Change(case, new, confidence, agreement))
        return options

    def _replacement(self, case: Case) -> Value | None:
        """Return a value that suits every class of the cell, or else the best supported one."""
        name, verdict = case.rule.consequent, case.verdict
        ontology = self._plan.ontology(name)
        others = []
        for rule in self._plan.neighbours[case.rule]:
            if rule != case.rule and rule.consequent == name and (link := self._link(rule)):
                own = link.counted and link.value and self._accepts(rule, link.verdict, link.value)
                if (support := link.verdict.support - bool(own)) > 0:
                    others.append((support, link.verdict))
        classes = [(v.sense, v.accepted) for v in (verdict, *(v for _, v in others))]
        if new := replacement(classes, ontology):
            return new
        new = replacement(classes[:1], ontology)
        senses = ontology.senses_of(new) if new else ()
        dissent = max((support for support, v in others if v.sense not in senses), default=0)
        return new if verdict.support > dissent else None

    def _accepts(self, rule: Rule, verdict: Verdict, value: Value) -> bool:
        if value in verdict.accepted:
            return True
        return bool(value) and verdict.sense in self._plan.ontology(rule.consequent).senses_of(
            value
        )

    def _link(self, rule: Rule) -> _Link | None:
        place = self._places.get(rule)
        if place is None or (verdict := self._context.inquiry.verdicts[rule].get(place[0])) is None:
            return None
        return _Link(
            verdict, place[1], not self.changes or self.changes.keys().isdisjoint(rule.fields)
        )

    def _place(self, rule: Rule) -> tuple[ClassKey, Value] | None:
        ontology = self._plan.ontology
        keys = [key_of(self._cell(name), ontology(name).matching) for name in rule.antecedent]
        value = value_of(self._cell(rule.consequent), ontology(rule.consequent).matching)
        known = tuple(key for key in keys if key is not None)
        if (
            value is None
            or len(known) < len(keys)
            or not (value or self._plan.settings.fill_missing)
        ):
            return None
        return known[0] if len(known) == 1 else known, value

    def _cell(self, name: str) -> Cell:
        change = self.changes.get(name)
        return change.value if change else self._context.window.columns[name][self.row]
