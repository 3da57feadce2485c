"""What a pipeline enforces at one moment: rules, ontologies, settings and decisions."""

from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

from ofd_stream.engine.settings import CleaningSettings
from ofd_stream.events import OntologyEntry, RuleEntry
from ofd_stream.ontology.memo import SenseMemo
from ofd_stream.ontology.senses import EMPTY, Ontology
from ofd_stream.rules.parsing import parse_rule
from ofd_stream.rules.rule import Rule
from ofd_stream.values import Value, from_python


@dataclass(frozen=True)
class Plan:
    """Immutable, so a window is settled under the plan that it was read with.

    `ontologies` also carries each field's matching: a field with folding and no senses has an
    empty ontology.
    """

    rules: tuple[Rule, ...]
    ontologies: Mapping[str, Ontology] = field(default_factory=dict)
    settings: CleaningSettings = field(default_factory=CleaningSettings)
    rejections: Mapping[tuple[str, str], frozenset[str]] = field(default_factory=dict)
    """(field, matching key) -> the senses that a curator refused it."""

    @cached_property
    def fields(self) -> tuple[str, ...]:
        """Every field that a rule names."""
        return tuple(dict.fromkeys(name for rule in self.rules for name in rule.fields))

    @cached_property
    def neighbours(self) -> dict[Rule, tuple[Rule, ...]]:
        """For each rule, those that have a field in common with it, itself included."""
        return {
            rule: tuple(other for other in self.rules if set(rule.fields) & set(other.fields))
            for rule in self.rules
        }

    @cached_property
    def leaves(self) -> frozenset[Rule]:
        """The rules whose consequent no other rule names."""
        uses = Counter(name for rule in self.rules for name in rule.fields)
        return frozenset(rule for rule in self.rules if uses[rule.consequent] == 1)

    def ontology(self, name: str) -> Ontology:
        return self.ontologies.get(name, EMPTY)

    def senses(self, name: str) -> SenseMemo:
        """Return the field's look-up, which all partitions and both roles share."""
        if (memo := self._memos.get(name)) is None:
            memo = self._memos[name] = SenseMemo(self.ontology(name))
        return memo

    @cached_property
    def _memos(self) -> dict[str, SenseMemo]:
        return {}

    def curated(self, entries: Iterable[OntologyEntry], rules: Iterable[RuleEntry]) -> "Plan":
        """Return this configured plan under the curators' entries, given oldest first."""
        insertions: dict[str, list[tuple[str, Value]]] = {}
        rejections: dict[tuple[str, str], frozenset[str]] = {}
        for entry in {entry.id: entry for entry in entries}.values():
            value = from_python(entry.value) or ""
            if entry.status == "approved":
                insertions.setdefault(entry.field, []).append((entry.sense, value))
            elif entry.status == "rejected":
                key = entry.field, self.ontology(entry.field).matching.key(value)
                rejections[key] = rejections.get(key, frozenset()) | {entry.sense}
        grown = {name: self.ontology(name).with_insertions(new) for name, new in insertions.items()}

        status = {parse_rule(entry.rule): entry.status for entry in rules}
        added = sorted(rule for rule in status if status[rule] == "enforced")
        live = (r for r in dict.fromkeys((*self.rules, *added)) if status.get(r) != "retired")
        ontologies = {**self.ontologies, **grown}
        return replace(self, rules=tuple(live), ontologies=ontologies, rejections=rejections)
