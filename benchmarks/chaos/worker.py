"""A real worker that can be struck at a step: `python -m benchmarks.chaos.worker CONFIG TRAP`.

The file TRAP, when there is one, names a step, a role and a signal. The first worker to reach the
step renames the file after its process id and sends itself the signal.
"""

import json
import os
import resource
import sys
import threading
import time
from pathlib import Path

from confluent_kafka import Producer

from ofd_stream.broker.clients import open_producer
from ofd_stream.broker.logs import configure_logging
from ofd_stream.broker.worker import Worker, run_until_signalled
from ofd_stream.config import Config, load_config
from ofd_stream.errors import OfdError

NO_TRANSACTIONS = "--no-transactions"


class AtLeastOnce:
    """Sends records outside the transaction, and commits the offsets once they are stored."""

    def __init__(self, config: Config, transactional: Producer) -> None:
        self._plain, self._transactional = open_producer(config), transactional
        self.produce, self.poll = self._plain.produce, self._plain.poll

    def send_offsets_to_transaction(self, offsets: list, group: object, timeout: float) -> None:
        self._plain.flush(timeout)
        self._transactional.send_offsets_to_transaction(offsets, group, timeout)

    def __getattr__(self, name: str) -> object:
        return getattr(self._transactional, name)


def spring(trap: Path, step: str) -> None:
    try:
        wanted = json.loads(trap.read_bytes())
        if wanted["step"] != step or wanted["role"] not in ("", threading.current_thread().name):
            return
        trap.rename(trap.with_suffix(f".{os.getpid()}"))
    except FileNotFoundError:
        return
    time.sleep(wanted["delay"])
    os.kill(os.getpid(), wanted["signal"])


def main(config_path: str, trap: str, *flags: str) -> int:
    config = load_config(Path(config_path))
    configure_logging(config)
    hooks = {"on_step": lambda step: spring(Path(trap), step)}
    if NO_TRANSACTIONS in flags:
        hooks["wrap_producer"] = lambda producer: AtLeastOnce(config, producer)
    try:
        run_until_signalled(Worker(config, **hooks))
    except OfdError as error:
        # Where this limit stands in for a full disk, it holds for the log too.
        highest = resource.getrlimit(resource.RLIMIT_FSIZE)[1]
        resource.setrlimit(resource.RLIMIT_FSIZE, (highest, highest))
        print(f"error: {error}", file=sys.stderr)
        return 3
    return 0


if __name__ == "__main__":
    sys.exit(main(*sys.argv[1:]))
