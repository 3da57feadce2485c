"""Reviewing straight from the topics, whether or not the curation app is running."""

import time
from collections.abc import Sequence
from functools import cached_property

from ofd_stream.broker.cluster import connect
from ofd_stream.broker.reading import place, read_range, read_to_end
from ofd_stream.broker.topics import curation_group
from ofd_stream.config import Config
from ofd_stream.curation.desk import now_ms
from ofd_stream.curation.events import Decision
from ofd_stream.curation.fold.ledger import Ledger
from ofd_stream.curation.fold.sqlite_shelf import SqliteShelf
from ofd_stream.curation.kafka.topics import context_of, place_of, write_events
from ofd_stream.engine.plan import Plan
from ofd_stream.errors import InputError
from ofd_stream.ontology.senses import Ontology

_WAIT_SECONDS = 15


class TopicReview:
    def __init__(self, config: Config) -> None:
        """Fold the topics. Repairs and violations bear only on corrections, and are not read."""
        self._config = config
        with connect(config, "read the proposals") as cluster:
            if config.topic("review") not in cluster.partition_counts():
                raise InputError(
                    f"there is no topic {config.topic('review')}. Check `name` in the config; "
                    "`ofd-stream run` creates a new pipeline's topics."
                )
        self._ledger = Ledger(SqliteShelf(), context_of(config))
        for kind in ("review", "shifts", "rule-review", "decisions"):
            for message in read_to_end(config, config.topic(kind)):
                where, when = place_of(*place(message)), message.timestamp()[1]
                self._ledger.fold(kind, message.value() or b"", where, when)
            self._ledger.reconcile(now_ms())
            self._ledger.flush()

    def ledger(self) -> Ledger:
        return self._ledger

    def ontology(self, field: str) -> Ontology:
        return self._plan.ontology(field)

    def decide(self, decisions: Sequence[Decision]) -> bool:
        """Publish the decisions, and tell whether the curation app has passed them to workers."""
        config, cases = self._config, self._ledger.rules.cases
        awaited = {cases[d.id].rule if d.id in cases else d.id for d in decisions}
        with connect(config, "publish the decisions") as cluster:
            counts = cluster.partition_counts()

            def ends(kind: str) -> dict[int, int]:
                return cluster.ends(config.topic(kind), range(counts.get(config.topic(kind), 0)))

            read = {kind: ends(kind) for kind in ("ontology", "rules")}
            write_events(config, "decisions", ((decision.id, decision) for decision in decisions))
            running = cluster.members(curation_group(config.name))
            deadline = time.monotonic() + (_WAIT_SECONDS if running else 0)
            while awaited and time.monotonic() < deadline:
                time.sleep(0.1)
                for kind, starts in read.items():
                    read[kind] = ends(kind)
                    for message in read_range(config, config.topic(kind), starts, read[kind]):
                        awaited.discard((message.key() or b"").decode(errors="replace"))
        return not awaited

    @cached_property
    def _plan(self) -> Plan:
        return self._config.plan()
