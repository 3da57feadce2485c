"""One broker for many test runs: `python -m tests.shared_kafka` prints the variable to set."""

import contextlib
import tempfile
from dataclasses import dataclass, field

from ofd_stream.broker.local.node import LocalKafka

VARIABLE = "OFD_TEST_KAFKA"
SASL_USERS = {"cleaner": "cleaner-secret"}


@dataclass(frozen=True)
class SharedKafka:
    """The addresses of a broker that is not ours to stop."""

    bootstrap: str
    sasl_bootstrap: str
    sasl_users: dict[str, str] = field(default_factory=SASL_USERS.copy)


if __name__ == "__main__":
    with (
        contextlib.suppress(KeyboardInterrupt),
        tempfile.TemporaryDirectory(prefix="ofd-kafka-") as directory,
        LocalKafka(directory, sasl_users=SASL_USERS) as kafka,
    ):
        print(f"export {VARIABLE}={kafka.bootstrap},{kafka.sasl_bootstrap}", flush=True)
        kafka.watch()
