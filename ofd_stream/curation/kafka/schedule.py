"""When rediscovery runs, and the process that it runs in."""

import asyncio
import logging
import pickle
import sys
import time
from subprocess import PIPE

from ofd_stream.config import Config
from ofd_stream.curation.desk import now_ms
from ofd_stream.curation.listing import Json

log = logging.getLogger(__name__)

_FIRST_SECONDS = 60
"""So that an app that is often restarted still rediscovers."""
_RULELESS_SECONDS = 10
"""The first wait of a pipeline that does nothing until it has rules. It doubles each time."""
_LONGEST_SECONDS = 1800


class Schedule:
    def __init__(self, config: Config) -> None:
        self._config = config
        self._task: asyncio.Task[None] | None = None
        self._since, self._runs = time.monotonic(), 0
        self._last: Json = {}

    @property
    def running(self) -> bool:
        return self._task is not None and not self._task.done()

    def describe(self) -> Json:
        every = self._config.curation.rediscover_every_seconds
        return {"running": self.running, "every": every, **self._last}

    def is_due(self, has_rules: bool) -> bool:
        wait = every = self._config.curation.rediscover_every_seconds
        if not has_rules:
            wait = min(every, _RULELESS_SECONDS * 2 ** min(self._runs, 30))
        elif not self._runs:
            wait = min(every, _FIRST_SECONDS)
        return every > 0 and time.monotonic() - self._since >= wait

    def start(self) -> None:
        """Start a run, unless one is under way."""
        if not self.running:
            self._task = asyncio.create_task(self._run())

    async def stop(self) -> None:
        if self._task:
            self._task.cancel()
            await asyncio.wait([self._task])

    async def _run(self) -> None:
        try:
            failed, message = await self._search()
        except OSError as error:  # TimeoutError too
            failed, message = True, str(error) or f"No result in {_LONGEST_SECONDS} s."
        log.log(logging.WARNING if failed else logging.INFO, "rediscovery: %s", message)
        self._last = {"time": now_ms(), "failed": failed, "message": message}
        self._since, self._runs = time.monotonic(), self._runs + 1

    async def _search(self) -> tuple[bool, str]:
        # -P: a file in the working directory must not stand in for a library.
        command = sys.executable, "-P", "-m", "ofd_stream.curation.kafka.rediscovery"
        process = await asyncio.create_subprocess_exec(
            *command, stdin=PIPE, stdout=PIPE, start_new_session=True
        )
        try:
            async with asyncio.timeout(_LONGEST_SECONDS):
                output, _ = await process.communicate(pickle.dumps(self._config))
        finally:
            if process.returncode is None:
                process.kill()
                await process.wait()
        message = output.decode(errors="replace").strip()
        return bool(process.returncode), message or f"It ended with status {process.returncode}."
