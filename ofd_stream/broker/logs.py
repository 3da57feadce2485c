"""A worker's log: lines for a terminal, or JSON for a collector. Neither shows a secret."""

import json
import logging
import re
import sys
from collections.abc import Iterator
from datetime import UTC, datetime

from pydantic import SecretStr

from ofd_stream.config import Config

_SECRET_PROPERTY = re.compile(
    r"password|secret|passphrase|key\.pem|jaas|oauthbearer\.config|token$"
)
_SHORTEST_SECRET = 4
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


class LogFormatter(logging.Formatter):
    def __init__(self, config: Config, as_json: bool) -> None:
        super().__init__()
        self._pipeline, self._as_json = config.name, as_json
        self._secrets = sorted(_secrets(config), key=len, reverse=True)

    def format(self, record: logging.LogRecord) -> str:
        message = record.getMessage()
        if record.exc_info:
            message += "\n" + self.formatException(record.exc_info)
        for secret in self._secrets:  # no client should log one, but libraries quote their input
            message = message.replace(secret, "[hidden]")
        moment, level = datetime.fromtimestamp(record.created, UTC), record.levelname.lower()
        if not self._as_json:
            message = _CONTROL.sub(lambda match: repr(match.group())[1:-1], message)
            return f"{moment.astimezone():%H:%M:%S} {level}: {message}"
        entry = {
            "time": moment.isoformat(timespec="milliseconds"),
            "level": level,
            "pipeline": self._pipeline,
            "pid": record.process,
            "thread": record.threadName,
            "logger": record.name,
            "message": message,
        }
        return json.dumps(entry)


def _secrets(config: Config) -> Iterator[str]:
    found = [value for key, value in config.kafka.items() if _SECRET_PROPERTY.search(key)]
    registry = dict(config.records.registry or {}).values()
    found += [value.get_secret_value() for value in registry if isinstance(value, SecretStr)]
    return (secret for secret in found if len(secret) >= _SHORTEST_SECRET)


def configure_logging(config: Config) -> None:
    style = config.worker.log_format
    handler = logging.StreamHandler(sys.stderr)
    as_json = style == "json" or (style == "auto" and not sys.stderr.isatty())
    handler.setFormatter(LogFormatter(config, as_json))
    logging.basicConfig(handlers=[handler], force=True)
    level = config.worker.log_level.upper()
    logging.getLogger("ofd_stream").setLevel(level)
    logging.getLogger("librdkafka").setLevel("DEBUG" if "debug" in config.kafka else level)
