"""What the demo needs of a runtime."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from ofd_stream.demo.shipments import Record, Shipment
from ofd_stream.events import OntologyEntry, Repair


@dataclass(frozen=True)
class Result:
    """A shipment as it came out."""

    shipment: Shipment
    record: Record
    repairs: Sequence[Repair]
    pending: Sequence[str]

    @property
    def status(self) -> str:
        return "repaired" if self.repairs else "pending" if self.pending else "passed"


class Pipeline(Protocol):
    @property
    def options(self) -> Sequence[str]:
        """What points `curate` and `review` at this pipeline."""

    @property
    def suggestions(self) -> Sequence[str]:
        """Commands worth trying with those options."""

    def clean(self, shipments: Sequence[Shipment]) -> list[Result]:
        """Send the shipments, and block until all have come out. Raises OfdError."""

    def decided(self) -> list[OntologyEntry]:
        """Return the decisions that have taken effect since the last call."""
