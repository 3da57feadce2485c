"""The running Faust app as the page sees it."""

import asyncio
import time
from collections.abc import Sequence
from functools import cached_property

from aiokafka.errors import KafkaError

from ofd_stream.broker.status import read_status
from ofd_stream.config import Config
from ofd_stream.curation.desk import NotReady
from ofd_stream.curation.events import Decision
from ofd_stream.curation.fold.ledger import Ledger
from ofd_stream.curation.kafka.app import CurationApp
from ofd_stream.curation.kafka.topics import place_of
from ofd_stream.curation.listing import Json
from ofd_stream.engine.plan import Plan
from ofd_stream.errors import OfdError
from ofd_stream.ontology.senses import Ontology

_WAIT_SECONDS = 10
_STATUS_SECONDS = 3


class KafkaDesk:
    def __init__(self, app: CurationApp) -> None:
        self._app = app
        self.name = app.config.name
        self._status: asyncio.Task[Json] | None = None
        self._stale_at = 0.0

    def ledger(self) -> Ledger:
        if self._app.ledger is None:
            raise NotReady("Curation is restoring its table, or standing by for another process.")
        return self._app.ledger

    def ontology(self, field: str) -> Ontology:
        return self._plan.ontology(field)

    async def submit(self, decisions: Sequence[Decision]) -> bool:
        try:
            stored = await self._app.send("decisions", ((d.id, d) for d in decisions))
        except KafkaError as error:
            raise OfdError(f"Kafka did not confirm the decisions: {error}") from None
        deadline = time.monotonic() + _WAIT_SECONDS
        while stored and not self._has_folded(place_of(stored[-1].partition, stored[-1].offset)):
            if time.monotonic() > deadline:
                return False
            await asyncio.sleep(0.02)
        return True

    async def overview(self) -> Json:
        if self._status is None or (self._status.done() and time.monotonic() > self._stale_at):
            self._stale_at = time.monotonic() + _STATUS_SECONDS
            self._status = asyncio.create_task(asyncio.to_thread(_overview, self._app.config))
        return await asyncio.shield(self._status)  # all open pages share one question to Kafka

    def rediscovery(self) -> Json | None:
        return self._app.schedule.describe()

    def rediscover(self) -> None:
        self._app.schedule.start()

    @cached_property
    def _plan(self) -> Plan:
        return self._app.config.plan()

    def _has_folded(self, place: str) -> bool:
        return self._app.ledger is not None and self._app.ledger.decisions.has_seen(place)


def _overview(config: Config) -> Json:
    try:
        status = read_status(config)
    except OfdError as error:
        return {"rules": [], "fault": str(error)}
    pipeline = {
        "throughput": status.records_per_second,
        "lag": status.lag,
        "repaired": status.totals.repaired / max(1, status.totals.records),
        "workers": len(status.workers),
        "seconds": status.seconds,
    }
    rules = [
        {
            "rule": counts.rule,
            "violations": counts.outliers,
            "violation_rate": counts.outliers / max(1, counts.records),
            "repairs": counts.repairs,
            "repair_rate": counts.repairs / max(1, counts.records),
        }
        for counts in status.rules
    ]
    return {"pipeline": pipeline, "rules": rules}
