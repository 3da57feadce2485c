"""What the page and `review` need of a runtime."""

import asyncio
import signal
import time
from collections.abc import Sequence
from typing import Protocol

from ofd_stream.curation.events import Decision
from ofd_stream.curation.fold.ledger import Ledger
from ofd_stream.curation.listing import Json
from ofd_stream.errors import OfdError
from ofd_stream.ontology.senses import Ontology


class NotReady(OfdError):
    """This process has no ledger yet, or another process has it."""


class Desk(Protocol):
    @property
    def name(self) -> str: ...

    def ledger(self) -> Ledger:
        """Return the present state, to be read at once. Raises NotReady."""

    def ontology(self, field: str) -> Ontology:
        """Return the senses that are known apart from proposals. May block."""

    async def submit(self, decisions: Sequence[Decision]) -> bool:
        """Store the decisions, and tell whether they have taken effect by now."""

    async def overview(self) -> Json:
        """Return the counts of the `rules`, and on Kafka those of the `pipeline`."""

    def rediscovery(self) -> Json | None:
        """Return how the last search for rules went; None where there can be none."""

    def rediscover(self) -> None:
        """Start looking for rules. Raises InputError where there is no source topic."""


def now_ms() -> int:
    return time.time_ns() // 1_000_000


def stop_signal() -> asyncio.Future[None]:
    """Return a future that SIGINT or SIGTERM completes."""
    loop = asyncio.get_running_loop()
    stopped: asyncio.Future[None] = loop.create_future()
    for number in (signal.SIGINT, signal.SIGTERM):
        loop.add_signal_handler(
            number, lambda: None if stopped.done() else stopped.set_result(None)
        )
    return stopped
