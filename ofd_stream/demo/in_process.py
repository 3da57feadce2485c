"""The demo's pipeline without Kafka: the same engine on a state directory."""

from collections.abc import Sequence
from pathlib import Path

from ofd_stream.demo.pipeline import Result
from ofd_stream.demo.shipments import RULES, Shipment
from ofd_stream.embedded.api import clean
from ofd_stream.embedded.state import StateDirectory
from ofd_stream.events import OntologyEntry


class EmbeddedPipeline:
    suggestions = ("review list",)

    def __init__(self, ontology: Path) -> None:
        """Keep the state beside `ontology`."""
        self._ontology = ontology
        self._state = StateDirectory(ontology.with_name("state"), create=True)
        self._entries_seen = 0
        self.options = ("--state", str(self._state.path))

    def clean(self, shipments: Sequence[Shipment]) -> list[Result]:
        records = (shipment.sent for shipment in shipments)
        ontologies = {"country": self._ontology}
        cleaned = clean(records, RULES, ontologies=ontologies, state=self._state.path)
        return [
            Result(shipment, dict(out.record), out.repairs, out.pending)
            for shipment, out in zip(shipments, cleaned, strict=True)
        ]

    def decided(self) -> list[OntologyEntry]:
        entries = list(self._state.read("ontology", OntologyEntry))[self._entries_seen :]
        self._entries_seen += len(entries)
        return entries
