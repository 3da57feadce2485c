"""The events of the side topics. `--events` and `--state` hold the same ones as JSON Lines.

A class is named by `rule` and `antecedent`; the latter maps each antecedent field to its matching
key (text, after the field's folding). Cell values keep their JSON type and all their digits.
Readers ignore fields that they do not know, so fields can be added within a format.
"""

import hashlib
import json
from decimal import Decimal
from typing import Annotated, Any, Literal, TypeVar

import msgspec
from pydantic import BaseModel, Field, ValidationError, WithJsonSchema

from ofd_stream.errors import InputError

Datum = Annotated[
    str | bool | int | Decimal, WithJsonSchema({"type": ["string", "number", "boolean"]})
]


class Event(BaseModel):
    format: Literal[1] = Field(1, description="Version of this event's format.")


class Origin(BaseModel):
    """Where a record came from. For a file: its name, partition 0 and the record's index."""

    topic: str
    partition: int
    offset: int
    line: int | None = Field(None, description="For a text file, where the record starts.")


class ValueCount(BaseModel):
    value: Datum
    count: float = Field(description="Records seen; fractional under a half-life.")
    accepted: bool = Field(description="Whether the value is in the class's sense.")


class ClassEvidence(BaseModel):
    """A class as its keeper saw it."""

    rule: str
    antecedent: dict[str, str]
    sense: str = Field(description="The assigned sense. `=x` is the own sense of the value x.")
    spelling: Datum = Field(description="The most common value in the sense: what repairs write.")
    total: float = Field(description="Records in the class that have a value.")
    values: list[ValueCount] = Field(description="The most frequent values, and the one at issue.")


class Violation(Event):
    """A value that has left its class with no common sense. Sent once per class and value."""

    time: int = Field(description="Milliseconds since the epoch.")
    field: str
    value: Datum
    evidence: ClassEvidence


class Shift(Event):
    """A class that has had outliers changed its sense or its most common spelling."""

    time: int
    field: str
    previous_sense: str
    previous_spelling: Datum
    displaced: list[Datum] = Field(description="Values that were accepted and no longer are.")
    evidence: ClassEvidence = Field(description="The class afterwards, with all its values.")


class Repair(Event):
    """One changed cell. Writing `old` back undoes it."""

    time: int
    source: Origin
    field: str
    old: Datum | None
    new: Datum
    confidence: float
    reason: str
    applied: bool = Field(True, description="False in observe-only mode.")
    evidence: ClassEvidence


class Candidate(BaseModel):
    sense: str
    synonyms: list[str]
    count: float = Field(description="Records of the class that the sense covers.")


class Example(BaseModel):
    source: Origin
    record: dict[str, str] = Field(description="Fields as text, long ones shortened.")


class Sighting(BaseModel):
    count: float = Field(description="Records of this class with the value, in all time.")
    evidence: ClassEvidence


class Proposal(Event):
    """A value that may be a synonym. An upsert: events with one id add or update `classes`."""

    id: str
    time: int
    field: str
    value: Datum
    sense: str = Field(description="The sense to insert the value into.")
    synonyms: list[str] = Field(description="The first synonyms of that sense.")
    candidates: list[Candidate] = Field(description="Other senses that cover part of a class.")
    support: float = Field(description="Records with the value in the classes listed here.")
    saves: float = Field(description="Repairs that approval would save in those classes.")
    confidence: float = Field(description="That the value is a synonym and no error.")
    reason: str
    classes: list[Sighting]
    examples: list[Example]


class DeadLetter(Event):
    """A record that could not be read, with all that is needed to publish it again."""

    time: int
    source: Origin
    code: str
    reason: str
    original: str = Field(description="The record's bytes, in base64.")


class OntologyEntry(Event):
    """The standing decision on a proposal; the last entry with an id holds."""

    id: str
    field: str
    value: Datum
    sense: str
    status: Literal["approved", "rejected", "open"]


class RuleEntry(Event):
    """The standing decision on a rule; `open` leaves it to the config. The last entry holds."""

    rule: str
    status: Literal["enforced", "retired", "open"]


def proposal_id(field: str, key: str, sense: str) -> str:
    """Return the stable id of inserting the value with this matching key into a sense."""
    return hashlib.blake2b(json.dumps([field, key, sense]).encode(), digest_size=8).hexdigest()


def _fields(model: BaseModel) -> dict[str, Any]:
    return model.__dict__


# pydantic would write a Decimal as text and read 1.10 as a float.
_encoder = msgspec.json.Encoder(enc_hook=_fields, decimal_format="number")
_decoder = msgspec.json.Decoder(float_hook=Decimal)
_Model = TypeVar("_Model", bound=BaseModel)


def encode(event: BaseModel | msgspec.Struct) -> bytes:
    """Return the event, or its draft, as one line of JSON."""
    return _encoder.encode(event)


def decode(kind: type[_Model], data: bytes) -> _Model:
    """Parse an event. Raises InputError, naming the field, if `data` is not one of this kind."""
    try:
        return kind.model_validate(_decoder.decode(data))
    except ValidationError as error:
        faults = (f"{'.'.join(map(str, e['loc'])) or 'event'}: {e['msg']}" for e in error.errors())
        raise InputError(f"not a valid {kind.__name__} event: {'; '.join(faults)}") from None
    except (ValueError, ArithmeticError, RecursionError) as error:
        raise InputError(f"not a valid {kind.__name__} event: {error}") from None
