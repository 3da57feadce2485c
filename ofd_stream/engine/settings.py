"""The `[cleaning]` and `[fields]` sections of the config; files take the same as options."""

from typing import Literal

from pydantic import BaseModel, ConfigDict, Field

from ofd_stream.values import Matching


class CleaningSettings(BaseModel):
    """What is repaired, and how much a class remembers."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    policy: Literal["review", "repair"] = "review"
    observe_only: bool = False
    fill_missing: bool = True
    max_values: int = Field(64, ge=2, le=10_000)
    half_life_seconds: float | None = Field(None, gt=0)
    half_life_records: float | None = Field(None, gt=0)
    expire_after_seconds: float | None = Field(None, gt=0)


class FieldSettings(BaseModel):
    """How one field's values are compared."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    fold_case: bool = False
    fold_whitespace: bool = False
    missing: tuple[str, ...] = ()

    @classmethod
    def of(cls, matching: Matching) -> "FieldSettings":
        folding = {"fold_case": matching.fold_case, "fold_whitespace": matching.fold_whitespace}
        return cls(**folding, missing=tuple(sorted(matching.placeholders)))

    def matching(self) -> Matching:
        return Matching(self.fold_case, self.fold_whitespace, frozenset(self.missing))
