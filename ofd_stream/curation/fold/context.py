"""The part of a pipeline's configuration that curation depends on."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from ofd_stream.curation.fold.rows import Rank, Subject
from ofd_stream.engine.settings import CleaningSettings
from ofd_stream.events import ClassEvidence, Origin, proposal_id
from ofd_stream.values import EXACT, Matching, Value


@dataclass(frozen=True)
class Context:
    cleaning: CleaningSettings = field(default_factory=CleaningSettings)
    matchings: Mapping[str, Matching] = field(default_factory=dict)

    @property
    def drifts(self) -> bool:
        """Whether classes forget, so that a value which lost its place was right in its time."""
        cleaning = self.cleaning
        half_life = cleaning.half_life_seconds or cleaning.half_life_records
        return bool(half_life or cleaning.expire_after_seconds)

    def key(self, name: str, value: Value | None) -> str:
        return self.matchings.get(name, EXACT).key(value or "")

    def is_missing(self, name: str, value: Value) -> bool:
        return self.matchings.get(name, EXACT).is_missing(value)

    def id(self, subject: Subject) -> str:
        return proposal_id(subject.field, self.key(subject.field, subject.value), subject.sense)

    def rank(self, evidence: ClassEvidence, time: int) -> Rank:
        # The workers' clocks differ, but the total of a class that forgets nothing only grows.
        rank = evidence.total, float(time)
        return rank[::-1] if self.drifts else rank


def describe_origin(origin: Origin) -> str:
    if origin.line is not None:
        return f"{origin.topic}, line {origin.line}"
    return f"{origin.topic}[{origin.partition}] offset {origin.offset}"
