"""Noticing a rule's field that no record has, which would leave the rule silently idle."""

import logging
import time
from collections.abc import Mapping, Sequence

from ofd_stream.broker.window import WindowRecords
from ofd_stream.names import hint
from ofd_stream.values import OPAQUE, Cell

log = logging.getLogger(__name__)

_SAMPLE = 20
_REPEAT_SECONDS = 300


class FieldWatch:
    def __init__(self) -> None:
        self.warnings: dict[str, str] = {}
        """Field -> what to tell the operator. Replaced whole, for other threads to read."""
        self._seen: set[str] = set()
        self._warned: dict[str, float] = {}

    def inspect(self, columns: Mapping[str, Sequence[Cell]], records: WindowRecords) -> None:
        unseen = columns.keys() - self._seen
        self._seen.update(name for name in unseen if not set(columns[name]) <= {None, OPAQUE})
        unseen -= self._seen
        warnings = {name: text for name, text in self.warnings.items() if name in unseen}
        now = time.monotonic()
        due = [name for name in unseen if self._warned.get(name, now) <= now]
        if due and (present := _field_names(records)):
            for name in sorted(due):
                if name in present:  # there, but null so far
                    self._seen.add(name)
                    warnings.pop(name, None)
                    continue
                warnings[name] = (
                    f"no record so far has a value at the field {name!r}, so the rules that name "
                    f"it find nothing. {hint(name, present)}"
                )
                log.warning("%s", warnings[name])
                self._warned[name] = now + _REPEAT_SECONDS
        self.warnings = warnings


def _field_names(records: WindowRecords) -> dict[str, None]:
    rows = len(records.window)
    sample = range(0, rows, max(1, rows // _SAMPLE))
    return dict.fromkeys(name for row in sample for name in records.flatten(row))
