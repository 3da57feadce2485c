"""Keeping the plan in step with the ontology and rules topics."""

import logging

from confluent_kafka import OFFSET_BEGINNING, KafkaError, Message

from ofd_stream.broker.clients import open_reader
from ofd_stream.broker.layout import Layout
from ofd_stream.broker.metrics import Metrics
from ofd_stream.broker.reading import place, read_from
from ofd_stream.config import Config
from ofd_stream.engine.plan import Plan
from ofd_stream.errors import InputError
from ofd_stream.events import OntologyEntry, RuleEntry, decode
from ofd_stream.rules.parsing import parse_rule

log = logging.getLogger(__name__)


class Follower:
    """One thread polls; others read `plan`, which is replaced whole, so they never wait."""

    def __init__(self, config: Config, layout: Layout, plan: Plan, metrics: Metrics) -> None:
        self.plan = self._configured = plan
        self._metrics = metrics
        self._rules_topic = config.topic("rules")
        # By message key, oldest first: what compaction leaves, so that all workers agree.
        self._entries: dict[object, OntologyEntry] = {}
        self._rules: dict[object, RuleEntry] = {}
        self._stale = False
        self._unread = {
            (config.topic(kind), partition)
            for kind in ("ontology", "rules")
            for partition in range(layout.partitions[kind])
        }
        self.reader = open_reader(config)
        for topic, partition in self._unread:
            read_from(self.reader, topic, {partition: OFFSET_BEGINNING})
        metrics.rules.set(len(plan.rules))

    @property
    def caught_up(self) -> bool:
        """Whether `plan` has every entry from before the start."""
        return not self._unread

    def poll(self, timeout: float) -> None:
        for message in self.reader.consume(10_000, timeout):
            where = message.topic() or "", place(message)[0]
            if (error := message.error()) is None:
                self._take(message)
            elif error.code() == KafkaError._PARTITION_EOF:
                self._unread.discard(where)
            elif error.code() == KafkaError._AUTO_OFFSET_RESET:
                read_from(self.reader, where[0], {where[1]: OFFSET_BEGINNING})
            else:
                log.warning("cannot follow %s: %s", where[0], error.str())
        if self._stale and self.caught_up:
            self._stale = False
            self.plan = self._configured.curated(self._entries.values(), self._rules.values())
            self._metrics.rules.set(len(self.plan.rules))
            log.info(
                "applied the curators' decisions: %d on values, %d on rules",
                len(self._entries),
                len(self._rules),
            )

    def _take(self, message: Message) -> None:
        key, value = message.key() or place(message), message.value()
        is_rule = message.topic() == self._rules_topic
        (self._rules if is_rule else self._entries).pop(key, None)
        self._stale = True
        if value is None:
            return
        try:
            if is_rule:
                entry = decode(RuleEntry, value)
                parse_rule(entry.rule)
                self._rules[key] = entry
            else:
                self._entries[key] = decode(OntologyEntry, value)
        except InputError as error:
            self._metrics.malformed_entries.inc()
            log.warning("skipped offset %s of %s: %s", message.offset(), message.topic(), error)

    def close(self) -> None:
        self.reader.close()
