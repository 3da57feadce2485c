"""The engine's events as it builds them: the fields of `ofd_stream.events`, without validation.

A draft costs a tenth of its model and encodes to the same bytes, so a worker never makes the model.
"""

from typing import Literal, TypeAlias, TypeVar

from msgspec import Struct
from pydantic import BaseModel

Datum: TypeAlias = str | int | bool
_Model = TypeVar("_Model", bound=BaseModel)


class Origin(Struct, gc=False):
    topic: str
    partition: int
    offset: int
    line: int | None = None


class ValueCount(Struct, gc=False):
    value: Datum
    count: float
    accepted: bool


class ClassEvidence(Struct, gc=False):
    rule: str
    antecedent: dict[str, str]
    sense: str
    spelling: Datum
    total: float
    values: list[ValueCount]


class Violation(Struct, kw_only=True, gc=False):
    format: Literal[1] = 1
    time: int
    field: str
    value: Datum
    evidence: ClassEvidence


class Shift(Struct, kw_only=True, gc=False):
    format: Literal[1] = 1
    time: int
    field: str
    previous_sense: str
    previous_spelling: Datum
    displaced: list[Datum]
    evidence: ClassEvidence


class Repair(Struct, kw_only=True, gc=False):
    format: Literal[1] = 1
    time: int
    source: Origin
    field: str
    old: Datum | None
    new: Datum
    confidence: float
    reason: str
    applied: bool
    evidence: ClassEvidence


class Candidate(Struct, gc=False):
    sense: str
    synonyms: list[str]
    count: float


class Example(Struct, gc=False):
    source: Origin
    record: dict[str, str]


class Sighting(Struct, gc=False):
    count: float
    evidence: ClassEvidence


class Proposal(Struct, kw_only=True, gc=False):
    format: Literal[1] = 1
    id: str
    time: int
    field: str
    value: Datum
    sense: str
    synonyms: list[str]
    candidates: list[Candidate]
    support: float
    saves: float
    confidence: float
    reason: str
    classes: list[Sighting]
    examples: list[Example]


def as_model(kind: type[_Model], draft: Struct) -> _Model:
    """Return the public form of a draft."""
    return kind.model_validate(draft, from_attributes=True)
