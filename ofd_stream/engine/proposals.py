"""Proposals for the outliers that a window kept."""

from collections import defaultdict
from collections.abc import Iterator, Mapping

from ofd_stream.engine.cases import Case
from ofd_stream.engine.drafts import Candidate, Example, Proposal, Sighting
from ofd_stream.engine.explain import datum, ranking
from ofd_stream.engine.suspect import Context
from ofd_stream.events import proposal_id
from ofd_stream.ontology.senses import Ontology
from ofd_stream.repair.assignment import sense_frequencies
from ofd_stream.repair.policy import reason, synonym_confidence
from ofd_stream.values import TYPED, Cell, to_text

_REMEMBERED = 100_000
_CLASSES_PER_EVENT = 20
_SYNONYMS = 8
_CANDIDATES = 3
_CANDIDATE_SHARE = 0.1
_EXAMPLES = 2
_EXAMPLE_FIELDS = 24
_EXAMPLE_TEXT = 120


class Proposer:
    """Announces a value in a class when it is first kept, and again when its count has doubled.

    It remembers only in memory. After a restart it announces once more, which an upsert absorbs.
    """

    def __init__(self) -> None:
        self._young: dict[int, float] = {}
        self._old: dict[int, float] = {}

    def proposals(self, context: Context, time: int) -> Iterator[Proposal]:
        plan = context.window.plan
        news: dict[tuple[str, str, str], list[Case]] = defaultdict(list)
        for case in context.cases.opened.values():
            undecided = case.kept or (case.displaced and not case.repairable)
            if undecided and not case.evidence.rejected and self._is_news(case):
                name = case.rule.consequent
                key = plan.ontology(name).matching.key(case.value)
                news[name, key, case.verdict.sense].append(case)
        for insertion, cases in news.items():
            cases.sort(key=lambda case: -case.evidence.count)
            for start in range(0, len(cases), _CLASSES_PER_EVENT):
                part = cases[start : start + _CLASSES_PER_EVENT]
                yield _proposal(context, proposal_id(*insertion), part, time)

    def _is_news(self, case: Case) -> bool:
        name = hash((case.rule, case.verdict.key, case.value, case.verdict.sense))
        announced = self._young.get(name) or self._old.get(name, 0.0)
        is_news = case.evidence.count >= 2 * announced
        if len(self._young) >= _REMEMBERED:
            self._young, self._old = {}, self._young
        self._young[name] = case.evidence.count if is_news else announced
        return is_news


def _proposal(context: Context, name: str, cases: list[Case], time: int) -> Proposal:
    """Build one event; the class with the most records of the value speaks for the rest."""
    lead, plan = cases[0], context.window.plan
    ontology = plan.ontology(lead.rule.consequent)
    by_rule: dict[str, float] = defaultdict(float)
    for case in cases:
        by_rule[str(case.rule)] += case.evidence.count
    # Rules that share the consequent see the same records, so their counts do not add up.
    support = max(by_rule.values())
    return Proposal(
        id=name,
        time=time,
        field=lead.rule.consequent,
        value=datum(lead.value),
        sense=lead.verdict.sense,
        synonyms=_synonyms(ontology, lead.verdict.sense),
        candidates=_candidates(lead, ontology),
        support=support,
        saves=support,
        confidence=round(synonym_confidence(lead.evidence), 3),
        reason=reason(lead.evidence, lead.agreement, plan.settings.policy, repaired=False),
        classes=[Sighting(float(c.evidence.count), context.cases.explain(c)) for c in cases],
        examples=[_example(context, lead, row) for row in lead.kept[:_EXAMPLES]],
    )


def _synonyms(ontology: Ontology, sense: str) -> list[str]:
    return list(ontology.sense(sense).synonyms[:_SYNONYMS])


def _candidates(case: Case, ontology: Ontology) -> list[Candidate]:
    """Return the other senses of the class's leading values; a stray value's are no candidates."""
    verdict = case.verdict
    least = _CANDIDATE_SHARE * verdict.total
    leading = {v: n for v, n in (verdict.accepted | verdict.outliers).items() if n >= least}
    frequencies = sense_frequencies(leading, ontology)
    for taken in (verdict.sense, *ontology.senses_of(case.value)):
        frequencies.pop(taken, None)
    ranked = ranking(frequencies)[:_CANDIDATES]
    return [Candidate(s, _synonyms(ontology, s), float(frequencies[s])) for s in ranked]


def _example(context: Context, case: Case, row: int) -> Example:
    cells: Mapping[str, Cell] = context.records.flatten(row)
    if len(cells) > _EXAMPLE_FIELDS:
        shown = {*case.rule.fields, *list(cells)[:_EXAMPLE_FIELDS]}
        cells = {name: cell for name, cell in cells.items() if name in shown}
    return Example(context.records.origin(row), _as_texts(cells))


def _as_texts(cells: Mapping[str, Cell]) -> dict[str, str]:
    if max(map(len, cells), default=0) > _EXAMPLE_TEXT:
        cells = {name[:_EXAMPLE_TEXT]: cell for name, cell in cells.items()}
    return {
        name: (to_text(cell) if TYPED in cell else cell)[:_EXAMPLE_TEXT] if cell else ""
        for name, cell in cells.items()
    }
