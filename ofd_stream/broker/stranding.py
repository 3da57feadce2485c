"""Noticing a client that will never connect again.

A node that is stopping or fenced can answer that the cluster has no brokers. The client then
forgets them all, the bootstrap servers too, and raises nothing:
https://github.com/confluentinc/librdkafka/issues/5301
"""

import time
from collections.abc import Callable, Iterable
from typing import TypeAlias

from confluent_kafka import Consumer, KafkaError, KafkaException, Producer
from confluent_kafka.admin import AdminClient

from ofd_stream.broker.clients import TIMEOUT, has_code, open_admin
from ofd_stream.config import Config

Client: TypeAlias = AdminClient | Consumer | Producer

CHECK_SECONDS = 10.0
PATIENCE = TIMEOUT
"""How long a client has to connect once Kafka is known to be up."""
_GLANCE = 0.2


class Stranded(Exception):
    """Only a new client can help."""


class ClientWatch:
    """Checks clients from the thread that uses them."""

    def __init__(self, config: Config, clients: Callable[[], Iterable[Client]]) -> None:
        self._config, self._clients = config, clients
        self._topic = config.topic("reports")
        self._checked = time.monotonic()

    def check(self) -> None:
        """Raise Stranded if a new client reaches Kafka and one of these does not."""
        if time.monotonic() - self._checked < CHECK_SECONDS:
            return
        lost = [client for client in self._clients() if self._is_cut_off(client, _GLANCE)]
        if lost and self._kafka_is_up():
            for client in lost:
                # Kafka may have gone down again during the wait.
                if self._is_cut_off(client, PATIENCE) and self._kafka_is_up():
                    raise Stranded
        self._checked = time.monotonic()

    def _is_cut_off(self, client: Client, seconds: float) -> bool:
        try:
            client.list_topics(self._topic, timeout=seconds)
        except KafkaException as error:
            return has_code(error, KafkaError._TRANSPORT)  # a slow answer is _TIMED_OUT
        return False

    def _kafka_is_up(self) -> bool:
        try:
            return bool(open_admin(self._config).list_topics(self._topic, timeout=2).brokers)
        except KafkaException:
            return False
