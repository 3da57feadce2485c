"""The time and memory that a search may use, and its account of each level."""

from collections.abc import Callable
from dataclasses import dataclass

MEGABYTE = 1 << 20


def _stopped_clock() -> float:
    return 0.0


@dataclass(frozen=True, slots=True)
class Budget:
    """`memory` is in bytes, on top of the loaded table. `seconds` counts only with a `clock`."""

    seconds: float = float("inf")
    memory: int = 1024 * MEGABYTE
    clock: Callable[[], float] = _stopped_clock


UNTIMED = Budget()


@dataclass(frozen=True, slots=True)
class Level:
    """The work on the antecedents of one size."""

    size: int
    antecedents: int
    candidates: int
    validated: int
    """Candidates that had to be checked against the rows."""
    rules: int
    seconds: float


class Exhausted(Exception):
    """A budget has run out. Searches catch this and return their finished levels."""

    def explain(self, size: int) -> str:
        finished = f"antecedents of up to {size - 1} field{'s' * (size != 2)} are complete"
        return f"{self} at antecedents of size {size}; {finished if size else 'none is complete'}"


class Meter:
    """One search's use of its budget."""

    def __init__(self, budget: Budget) -> None:
        self.budget = budget
        self._started = self._lap = budget.clock()

    def check_time(self) -> None:
        if self.budget.clock() - self._started > self.budget.seconds:
            raise Exhausted(f"the time budget of {self.budget.seconds:g} s ran out")

    def check_memory(self, needed: int) -> None:
        """Call this before the bytes are allocated."""
        if needed > self.budget.memory:
            raise Exhausted(f"the memory budget of {self.budget.memory / MEGABYTE:g} MB ran out")

    def lap(self) -> float:
        """Return the seconds since the last call."""
        before, self._lap = self._lap, self.budget.clock()
        return self._lap - before
