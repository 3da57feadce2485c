"""What a window has learnt from the keepers, and the rounds in which it asks."""

from collections import defaultdict
from collections.abc import Generator, Iterable, Mapping, Sequence
from typing import TypeAlias

from ofd_stream.engine import messages
from ofd_stream.engine.messages import (
    Assignment,
    ClassKey,
    Counts,
    Lookup,
    Question,
    Standing,
    Tally,
    Verdict,
    Weights,
    partitions_of,
)
from ofd_stream.engine.outcome import Request
from ofd_stream.engine.window import MISSING
from ofd_stream.repair.evidence import Homes, RuleHealth
from ofd_stream.rules.rule import Rule
from ofd_stream.values import Value

Rounds: TypeAlias = Generator[list[Request], list[bytes], None]
Membership: TypeAlias = tuple[Rule, ClassKey, Value]
"""A value in a class."""


class Inquiry:
    def __init__(self, rules: Sequence[Rule], partitions: int, now: float) -> None:
        self.verdicts: dict[Rule, dict[ClassKey, Verdict]] = {rule: {} for rule in rules}
        self.health: dict[Rule, RuleHealth] = {}
        self._weights: dict[Rule, dict[Value, Weights]] = {rule: {} for rule in rules}
        self._kin: dict[Rule, dict[tuple[Value, str], int]] = {rule: {} for rule in rules}
        self._rules = {(rule.antecedent, rule.consequent): rule for rule in rules}
        self._asked: set[Membership] = set()
        self._partitions = partitions
        self._now = now

    def tally(self, tallies: Sequence[list[Tally]]) -> Rounds:
        """Send each partition its tallies. Always takes one round."""
        yield from self._round([Question(now=self._now, tallies=part) for part in tallies])

    def knows(self, rule: Rule, key: ClassKey, value: Value) -> bool:
        verdict = self.verdicts[rule].get(key)
        told = verdict and (not value or value in verdict.accepted or value in verdict.outliers)
        return bool(told) or (rule, key, value) in self._asked

    def ask(self, wanted: Iterable[Membership]) -> Rounds:
        """Get verdicts on these values in these classes; in one round, or none if all are known."""
        unknown = [item for item in dict.fromkeys(wanted) if not self.knows(*item)]
        if unknown:
            self._asked.update(unknown)
            yield from self._round(self._questions(unknown))

    def look_up(self, wanted: Mapping[Rule, Iterable[tuple[Value, str]]]) -> Rounds:
        """Get the rules' health and the values' homes, which every partition has a share of."""
        lookups = []
        for rule, outliers in wanted.items():
            kin = self._kin[rule]
            unknown = [pair for pair in dict.fromkeys(outliers) if pair[0] and pair not in kin]
            if unknown or rule not in self.health:
                kin.update(dict.fromkeys(unknown, 0))
                self.health[rule] = RuleHealth()
                lookups.append(Lookup(str(rule), unknown))
        if lookups:
            yield from self._round([Question(now=self._now, lookups=lookups)] * self._partitions)

    def homes(self, rule: Rule, value: Value, sense: str) -> Homes:
        """Return what `look_up` found for a value outside this sense."""
        return Homes(*self._weights[rule].get(value, (0, 0, 0)), self._kin[rule][value, sense])

    def assign(self, senses: Mapping[tuple[Rule, ClassKey], str]) -> Rounds:
        """Tell the keepers of senses that refinement chose, and get those classes' new verdicts."""
        again = []
        for rule, key in senses:
            stale = self.verdicts[rule].pop(key)
            again += [(rule, key, value) for value in (MISSING, *stale.accepted, *stale.outliers)]
        questions = self._questions(again)
        for (rule, key), sense in senses.items():
            [partition] = partitions_of([key], self._partitions)
            assignment = Assignment(rule.antecedent, rule.consequent, key, sense)
            questions[partition].assignments.append(assignment)
        if senses:
            yield from self._round(questions)

    def _questions(self, wanted: Iterable[Membership]) -> list[Question]:
        classes: dict[Rule, dict[ClassKey, list[Value]]] = defaultdict(lambda: defaultdict(list))
        for rule, key, value in wanted:
            classes[rule][key].append(value)
        questions = [Question(now=self._now) for _ in range(self._partitions)]
        for rule, asked in classes.items():
            tallies: dict[int, Tally] = {}
            owners = partitions_of(list(asked), self._partitions)
            for partition, (key, values) in zip(owners, asked.items(), strict=True):
                if partition not in tallies:
                    counts = Counts(rule.consequent, [], [], [])
                    tallies[partition] = Tally(rule.antecedent, [], [counts])
                    questions[partition].tallies.append(tallies[partition])
                tally = tallies[partition]
                tally.rules[0].classes += [len(tally.keys)] * len(values)
                tally.rules[0].values += values
                tally.rules[0].counts += [0] * len(values)
                tally.keys.append(key)
        return questions

    def _round(self, questions: Sequence[Question]) -> Rounds:
        requests = [
            Request(partition, body)
            for partition, question in enumerate(questions)
            if question.tallies or question.lookups
            for body in messages.bodies(question)
        ]
        replies = yield requests
        standings: dict[str, dict[int, list[Standing]]] = defaultdict(lambda: defaultdict(list))
        for request, reply in zip(requests, replies, strict=True):
            answer = messages.read_answer(reply)
            for found in answer.verdicts:
                rule = self._rules[found.antecedent, found.consequent]
                _merge(self.verdicts[rule], found.classes)
            for standing in answer.standings:
                standings[standing.rule][request.partition].append(standing)
        for rule in self.verdicts:
            if str(rule) in standings:
                self._add_up(rule, list(standings[str(rule)].values()))

    def _add_up(self, rule: Rule, partitions: list[list[Standing]]) -> None:
        """Sum the partitions' standings. One that got its lookup in parts repeats its figures."""
        self.health[rule] = RuleHealth(
            sum(first.records for first, *_ in partitions),
            sum(first.outliers for first, *_ in partitions),
            sum(first.noise for first, *_ in partitions),
        )
        sums: dict[Value, Weights] = {}
        for parts in partitions:
            for value, new in {v: w for part in parts for v, w in part.values.items()}.items():
                was = sums.get(value)
                sums[value] = (was[0] + new[0], was[1] + new[1], was[2] + new[2]) if was else new
            for value, sense, weight in (entry for part in parts for entry in part.kin):
                self._kin[rule][value, sense] += weight
        self._weights[rule] |= sums


def _merge(known: dict[ClassKey, Verdict], verdicts: list[Verdict]) -> None:
    """Take in verdicts. A later one on a class replaces the earlier, and keeps what that told."""
    for verdict in verdicts:
        earlier = known.get(verdict.key)
        if earlier is not None:
            told = verdict.accepted.keys() | verdict.outliers.keys()
            verdict.displaced = [*earlier.displaced, *verdict.displaced]
            verdict.outliers.update((v, n) for v, n in earlier.outliers.items() if v not in told)
            if earlier.sense == verdict.sense:
                verdict.accepted.update(
                    (v, n) for v, n in earlier.accepted.items() if v not in told
                )
        known[verdict.key] = verdict
