"""`Ontology.senses_of` as a dict, which needs no Python call for a value that was seen before."""

from ofd_stream.ontology.senses import Ontology
from ofd_stream.values import Value

_REMEMBERED_VALUES = 20_000


class SenseMemo(dict[Value, tuple[str, ...]]):
    def __init__(self, ontology: Ontology) -> None:
        self.ontology = ontology

    def __missing__(self, value: Value) -> tuple[str, ...]:
        if len(self) > _REMEMBERED_VALUES:
            self.clear()
        senses = self[value] = self.ontology.senses_of(value)
        return senses
