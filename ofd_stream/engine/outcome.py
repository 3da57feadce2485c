"""What passes between a window and its runtime: requests out, an outcome at the end."""

from collections import Counter
from collections.abc import Generator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple, Protocol, TypeAlias

from ofd_stream.engine.drafts import Origin, Proposal, Repair
from ofd_stream.values import Cell, Value


class Records(Protocol):
    """A window's records, asked about only when one is repaired or shown to a curator."""

    def origin(self, row: int) -> Origin: ...

    def flatten(self, row: int) -> Mapping[str, Cell]: ...

    def can_write(self, row: int, field: str, value: Value) -> bool: ...


class Request(NamedTuple):
    """A message for one keeper partition, under 1 MB. `Keeper.handle` turns it into a reply."""

    partition: int
    body: bytes


@dataclass(slots=True)
class Outcome:
    """A settled window. In observe-only mode `changes` is empty and such rows are pending."""

    changes: dict[int, dict[str, Value]] = field(default_factory=dict)
    """Row -> field -> the value to write."""
    pending: dict[int, tuple[str, ...]] = field(default_factory=dict)
    """Row -> fields that are outliers and were kept. A row can also have changes."""
    repairs: list[Repair] = field(default_factory=list)
    proposals: list[Proposal] = field(default_factory=list)
    outliers: Counter[str] = field(default_factory=Counter)
    """Rule -> records of the window whose value is outside their class's sense."""


Settlement: TypeAlias = Generator[list[Request], list[bytes], Outcome]
"""Yields rounds of requests and is sent their replies in the same order.

The first round, which may be empty, is the tally: the runtime must have it counted exactly once.
Any round may be repeated with `count=False`, and later rounds are always sent so.
"""
