"""A streaming data cleaner for Kafka that knows about synonyms.

The names in `__all__` are the whole public Python API; every submodule is internal.
"""

import importlib
from typing import TYPE_CHECKING

from ofd_stream.errors import InputError, OfdError

if TYPE_CHECKING:
    from ofd_stream.embedded.api import Cleaned, check, clean
    from ofd_stream.events import ClassEvidence, DeadLetter, Proposal, Repair, Violation

__all__ = [
    "ClassEvidence",
    "Cleaned",
    "DeadLetter",
    "InputError",
    "OfdError",
    "Proposal",
    "Repair",
    "Violation",
    "check",
    "clean",
]


def __getattr__(name: str) -> object:
    """Load the engine on first use, so that importing any submodule stays quick."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    module = "embedded.api" if name in ("Cleaned", "check", "clean") else "events"
    return getattr(importlib.import_module(f"{__name__}.{module}"), name)
