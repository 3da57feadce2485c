"""The events that curation adds to those of the engine, in the same encoding."""

import hashlib
from typing import Literal, Self

from pydantic import BaseModel, Field, model_validator

from ofd_stream.events import Datum, Event

Action = Literal["approve", "reject", "undo"]


class Insertion(BaseModel):
    """A value and the sense that it would join."""

    field: str = Field(min_length=1)
    value: Datum
    sense: str = Field(min_length=1)


class Decision(Event):
    """A curator's word on a proposal. Key it by `id`: the last decision with an id holds."""

    id: str = Field(min_length=1, max_length=64, description="The proposal's whole id.")
    action: Action
    into: str | None = Field(None, min_length=1, description="Approve into this sense instead.")
    by: str = Field("", max_length=200)
    why: str = Field("", max_length=2000)
    time: int | None = Field(
        None, ge=0, lt=2**47, description="Milliseconds since the epoch; by default, Kafka's."
    )
    insertion: Insertion | None = Field(
        None, description="What `id` stands for. Needed only if it was never proposed."
    )

    @model_validator(mode="after")
    def _only_approvals_have_a_sense(self) -> Self:
        if self.into is not None and self.action != "approve":
            raise ValueError("`into` goes only with the action approve")
        return self


class Correction(Event):
    """In one class, earlier records that arrived with `observed` should hold `value`.

    The last correction for a rule, antecedent and observed value holds. Both bounds map a
    partition to the first offset that is not affected; they are empty for files.
    """

    time: int = Field(description="Milliseconds since the epoch.")
    rule: str
    antecedent: dict[str, str] = Field(description="Matching keys of the cleaned record's fields.")
    field: str
    observed: Datum | None = Field(description="The value in the source. Null: null or absent.")
    value: Datum | None = Field(description="Equal to `observed` when a repair is taken back.")
    cause: Literal["approved", "rejected", "undone", "shifted"]
    proposal: str | None = Field(None, description="The id of the decision behind it, if any.")
    source_offsets: dict[str, int] = Field(default_factory=dict)
    cleaned_offsets: dict[str, int] = Field(default_factory=dict)


class RuleProposal(Event):
    """A rule to add or retire, as measured on the latest source records. The last one holds."""

    id: str
    time: int
    rule: str
    change: Literal["add", "retire"]
    withdrawn: bool = Field(False, description="A later sample no longer speaks for the change.")
    records: int = Field(description="The size of the sample.")
    support: float = Field(description="Share of them that have another record in their class.")
    error: float = Field(description="Share of those that lie outside their class's best sense.")
    synonyms: float = Field(description="Share of those that only synonyms explain.")
    example: str = Field(description="One class and its values, in words.")


def rule_proposal_id(rule: str, change: str) -> str:
    """Return the stable id of adding or retiring the rule that is spelled so."""
    return hashlib.blake2b(f"{change} {rule}".encode(), digest_size=8).hexdigest()
