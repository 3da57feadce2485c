"""Saying in the log that a worker has not been ready for long, since waiting raises no error."""

import logging

log = logging.getLogger(__name__)

_SECONDS = 60
_ADVICE = (
    "If Kafka is up and no restore is under way, look for a transaction that it never ended, "
    "with `kafka-transactions.sh find-hanging`."
)


class LongWait:
    def __init__(self) -> None:
        self._since: float | None = None
        self._warnings = 0

    def note(self, reasons: list[str], now: float) -> None:
        """Warn once a minute while there are reasons."""
        if not reasons:
            self._since, self._warnings = None, 0
        elif self._since is None:
            self._since = now
        elif (minutes := int((now - self._since) // _SECONDS)) > self._warnings:
            self._warnings = minutes
            log.warning("not ready for %d min: %s. %s", minutes, "; ".join(reasons), _ADVICE)
