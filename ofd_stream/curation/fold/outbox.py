"""Corrections that are owed. They stay here until they are published, so a crash loses none."""

from collections.abc import Mapping

from ofd_stream.curation.events import Correction
from ofd_stream.curation.fold.rows import Pending
from ofd_stream.curation.fold.shelf import Rows, Shelf
from ofd_stream.values import to_python


class Outbox:
    def __init__(self, shelf: Shelf) -> None:
        self._rows = Rows(shelf, "outbox", Pending)
        self.pending = dict(self._rows.read_all())
        """By outlier, so a later correction replaces one that is not out yet."""

    def add(self, name: str, pending: Pending) -> None:
        if earlier := self.pending.get(name):
            pending.time = max(pending.time, earlier.time + 1)  # the time tells them apart
        self.pending[name] = pending
        self._rows.put(name, pending)

    def remove(self, times: Mapping[str, int]) -> None:
        """Forget the corrections with these names and times."""
        for name, time in times.items():
            if name in self.pending and self.pending[name].time == time:
                del self.pending[name]
                self._rows.put(name, None)

    def flush(self) -> None:
        self._rows.flush()


def to_correction(pending: Pending, source: dict[str, int], cleaned: dict[str, int]) -> Correction:
    return Correction(
        time=pending.time,
        rule=pending.rule,
        antecedent=pending.antecedent,
        field=pending.field,
        observed=to_python(pending.observed),
        value=to_python(pending.value),
        cause=pending.cause,
        proposal=pending.proposal,
        source_offsets=source,
        cleaned_offsets=cleaned,
    )
