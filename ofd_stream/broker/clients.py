"""The settings of every Kafka client. `[kafka]` overrides the defaults, never the guarantees."""

import logging
import time
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from confluent_kafka import Consumer, KafkaError, KafkaException, Producer
from confluent_kafka.admin import AdminClient

from ofd_stream.config import Config
from ofd_stream.errors import InputError, OfdError

TIMEOUT = 15.0
"""Seconds that one request to the cluster may take."""

_COMMON = {
    "client.id": "ofd-stream",
    "reconnect.backoff.max.ms": 2000,
    "socket.nagle.disable": True,
    "log.connection.close": False,
}
_READER = {
    "fetch.wait.max.ms": 100,
    "fetch.queue.backoff.ms": 20,  # the default second starves a reader that empties its queue
    "fetch.error.backoff.ms": 100,
    "fetch.max.bytes": 16 << 20,
    "queued.max.messages.kbytes": 32 << 10,
}
_MEMBER = {
    "session.timeout.ms": 10_000,
    "heartbeat.interval.ms": 500,  # also how soon a member hears of a rebalance
    "topic.metadata.refresh.interval.ms": 10_000,  # how soon new source partitions are seen
}
_PRODUCER = {
    "linger.ms": 5,
    "retry.backoff.ms": 10,  # paid by a transaction that follows closely on another
    "queue.buffering.max.kbytes": 128 << 10,
}
_TRANSACTIONAL = {"linger.ms": 50, "transaction.timeout.ms": 10_000}

_Client = TypeVar("_Client")
_REFUSALS = ("AUTHORIZATION", "AUTHENTICATION", "SASL", "_SSL")


class _Log(logging.Filter):
    """Thins librdkafka's log: every client of a worker reports the same outage, many times."""

    def __init__(self) -> None:
        super().__init__()
        self.last_failure = ""
        self._quiet_until = 0.0

    def filter(self, record: logging.LogRecord) -> bool:
        text = record.getMessage()
        if text.startswith("CONFWARN") and "will be ignored" in text:
            return False  # [kafka] goes to producers and consumers alike
        if text.startswith("GETPID") and "retrying" in text:
            record.levelno = logging.INFO  # usual while a coordinator loads
        if text.startswith("FAIL"):
            self.last_failure = text.partition("]: ")[2] or text
            if time.monotonic() < self._quiet_until:
                return False
            self._quiet_until = time.monotonic() + 10
        if record.levelno == logging.INFO:
            return logging.getLogger("ofd_stream").isEnabledFor(logging.DEBUG)
        return True


_thinning = _Log()
_logger = logging.getLogger("librdkafka")
_logger.addFilter(_thinning)


def _open(
    kind: Callable[[dict[str, Any]], _Client],
    config: Config,
    defaults: Mapping[str, object],
    fixed: Mapping[str, object],
) -> _Client:
    # With an error callback librdkafka leaves it to us to log errors; the ones that matter raise.
    hooks = {"logger": _logger, "error_cb": lambda error: _logger.debug("%s", error)}
    try:
        return kind({**_COMMON, **defaults, **config.kafka, **hooks, **fixed})
    except (KafkaException, TypeError, ValueError) as error:
        raise InputError(f"[kafka]: {describe(error)}") from None


def open_admin(config: Config) -> AdminClient:
    return _open(AdminClient, config, {}, {})


def open_reader(config: Config, *, committed: bool = True, group: str = "") -> Consumer:
    """Return a consumer that is assigned partitions by hand and commits nothing.

    It reports the end of a partition and an offset out of range as errors in its messages.
    """
    fixed = {
        "group.id": group or f"{config.name}.reader",  # required, though it is never joined
        "allow.auto.create.topics": False,
        "enable.auto.commit": False,
        "enable.auto.offset.store": False,
        "enable.partition.eof": True,
        "auto.offset.reset": "error",
        "isolation.level": "read_committed" if committed else "read_uncommitted",
    }
    return _open(Consumer, config, _READER, fixed)


def open_member(config: Config, group: str, worker: str) -> Consumer:
    """Return a consumer that only holds a place in a group."""
    fixed = {
        "group.id": group,
        "enable.auto.commit": False,
        "isolation.level": "read_committed",  # so `committed` waits for open transactions
        "group.protocol": "classic",
        "partition.assignment.strategy": "roundrobin",
    }
    # Members are sorted by client id, so the same workers get the same partitions again.
    return _open(Consumer, config, {**_MEMBER, "client.id": f"ofd-stream-{worker}"}, fixed)


def open_producer(
    config: Config, largest: int = 1_000_000, batch: int = 1_000_000, transactional_id: str = ""
) -> Producer:
    """Return an idempotent producer whose `produce` refuses a record over `largest` bytes.

    `batch` must fit the strictest topic that it writes to.
    """
    wanted = config.kafka.get("batch.size", "")
    fixed: dict[str, object] = {
        "enable.idempotence": True,
        "message.max.bytes": min(largest, 1_000_000_000),
        "batch.size": min(batch, int(wanted) if wanted.isdecimal() else 1_000_000),
    }
    defaults = {**_PRODUCER, "queue.buffering.max.kbytes": max(128 << 10, largest >> 9)}
    if transactional_id:
        fixed["transactional.id"] = transactional_id
        defaults |= _TRANSACTIONAL
    return _open(Producer, config, defaults, fixed)


def open_courier(config: Config, largest: int, batch: int) -> Producer:
    """Return a quick producer for messages whose loss or repetition does no harm."""
    fixed = {
        "acks": 1,
        "linger.ms": 0,
        "message.timeout.ms": 10_000,
        "message.max.bytes": min(largest, 1_000_000_000),
        "batch.size": min(batch, 1_000_000),
    }
    return _open(Producer, config, _PRODUCER, fixed)


def error_of(exception: BaseException) -> KafkaError | None:
    cause = exception.args[0] if exception.args else None
    return cause if isinstance(cause, KafkaError) else None


def has_code(exception: BaseException, *codes: int) -> bool:
    error = error_of(exception)
    return error is not None and error.code() in codes


def describe(exception: BaseException) -> str:
    error = error_of(exception)
    return error.str() if error is not None else str(exception)


def explain(config: Config, doing: str, exception: BaseException) -> OfdError:
    """Return the error to show when a command cannot go on without the cluster."""
    error = error_of(exception)
    servers = config.kafka.get("bootstrap.servers") or config.kafka.get("metadata.broker.list")
    cause = _thinning.last_failure or describe(exception)
    if error is not None and not error.name().startswith("_"):
        cause = f"{error.name()}: {error.str()}"
    if any(word in cause.upper() for word in _REFUSALS):
        advice = "Check the security settings in [kafka] and this principal's ACLs."
    else:
        advice = "Check [kafka] and the cluster; `ofd-stream broker` starts a local one."
    return OfdError(f"cannot {doing} at {servers}: {cause}. {advice}")
