"""Debezium's change events: which of them, and which of their values, are no evidence."""

import base64
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

UNAVAILABLE_VALUE = "__debezium_unavailable_value"

MARKERS: dict[str, tuple[object, ...]] = {
    "op": ("d", "t", "m"),  # delete, truncate, logical decoding message
    "__op": ("d", "t"),  # these two are left by the transform that flattens the envelope
    "__deleted": ("true", True),
}
"""Top-level keys, and their values without which a record is never passed untouched."""


@dataclass(frozen=True)
class Envelopes:
    """What is recognised around and inside a record."""

    enabled: bool = True
    unavailable_value: str = UNAVAILABLE_VALUE

    @cached_property
    def placeholders(self) -> tuple[str, ...]:
        """What stands for an unchanged large value: in a text column, and in a binary one."""
        binary = base64.b64encode(self.unavailable_value.encode()).decode()
        return (self.unavailable_value, binary) if self.enabled else ()

    def passes(self, record: Mapping[str, Any]) -> bool:
        """Tell whether the record describes no current row, and so must pass untouched."""
        if not self.enabled:
            return False
        for key, marks in MARKERS.items():
            mark = record.get(key)
            if isinstance(mark, str | bool) and mark in marks:
                # `op` is an ordinary name, so it counts only beside the envelope's other keys.
                is_envelope = "before" in record or isinstance(record.get("source"), Mapping)
                if key != "op" or (is_envelope and record.get("after") is None):
                    return True
        return False


DEFAULT_ENVELOPES = Envelopes()
