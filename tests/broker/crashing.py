"""A worker that kills itself: `python -m tests.broker.crashing STEP NTH CONFIG`."""

import os
import signal
import sys
import time
from itertools import count
from pathlib import Path

from ofd_stream.broker.logs import configure_logging
from ofd_stream.broker.worker import Worker, run_until_signalled
from ofd_stream.config import load_config

if __name__ == "__main__":
    fatal, nth, path = sys.argv[1:]
    seen = count(1)

    def on_step(step):
        if step == fatal and next(seen) == int(nth):
            time.sleep(0.1)  # so that what is queued reaches the broker
            os.kill(os.getpid(), signal.SIGKILL)

    config = load_config(Path(path))
    configure_logging(config)
    run_until_signalled(Worker(config, on_step))
