"""The parameters of a batch repair."""

from dataclasses import dataclass
from typing import Literal

from ofd_stream.repair.refinement import DEFAULT_THETA


@dataclass(frozen=True, slots=True)
class RepairSettings:
    assignment: Literal["coverage", "mad"] = "coverage"
    theta: float | None = DEFAULT_THETA
    """The EMD, in records, above which neighbouring classes are refined. None: never."""
    beam: int | Literal["auto"] = 3
    """`auto` is ⌊w/e⌋ for a component of w candidate insertions."""
    exact: bool = False
    """Solve small components by integer programming."""
