"""The `ofd-stream` commands that the demo runs, as a user would."""

import http.client
import json
import subprocess
import sys
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path
from typing import Any

from ofd_stream.broker.local.properties import HOST
from ofd_stream.broker.local.tether import TetheredProcess
from ofd_stream.errors import OfdError

_PATIENCE_SECONDS = 120
# -P: a module in the user's working directory must not stand in for one of ours.
_OFD_STREAM = (sys.executable, "-P", "-m", "ofd_stream")


class Commands:
    """Runs servers in the background, with their logs in `directory`, until closed."""

    def __init__(self, directory: Path) -> None:
        self._directory = directory
        self._servers: dict[str, TetheredProcess] = {}

    def serve(self, name: str, *arguments: str) -> None:
        command = [*_OFD_STREAM, name, *arguments]
        self._servers[name] = TetheredProcess(command, self._directory / f"{name}.log")

    def review(self, *arguments: str) -> Any:
        """Run `ofd-stream review` and return its JSON, if it was asked for any."""
        done = subprocess.run(
            [*_OFD_STREAM, "review", *arguments], capture_output=True, stdin=subprocess.DEVNULL
        )
        if done.returncode:
            raise OfdError(f"`ofd-stream review` failed:\n{done.stderr.decode(errors='replace')}")
        return json.loads(done.stdout) if "--json" in arguments else None

    def check(self) -> None:
        """Raise OfdError, with its log, if a server has ended."""
        for name, server in self._servers.items():
            if not server.running:
                raise OfdError(f"`ofd-stream {name}` stopped.{self._last_words(name)}")

    def wait_until(self, condition: Callable[[], object], what: str) -> None:
        """Raises OfdError, with the logs, if a server ends or it takes too long."""
        deadline = time.monotonic() + _PATIENCE_SECONDS
        while True:
            self.check()
            if condition():
                return
            if time.monotonic() > deadline:
                logs = "".join(map(self._last_words, self._servers))
                raise OfdError(f"waited {_PATIENCE_SECONDS} s in vain for {what}.{logs}")
            time.sleep(0.05)

    def wait_until_ready(self, port: int, what: str) -> None:
        self.wait_until(lambda: _is_ready(port), what)

    def close(self) -> None:
        # Their state is about to be deleted, so there is nothing to finish.
        for server in self._servers.values():
            server.kill()

    def _last_words(self, name: str) -> str:
        lines = (self._directory / f"{name}.log").read_text(errors="replace").splitlines()
        return "".join(f"\n  {name}: {line}" for line in lines[-12:])


def _is_ready(port: int) -> bool:
    with closing(http.client.HTTPConnection(HOST, port, timeout=2)) as connection:
        try:
            connection.request("GET", "/readyz")
            return connection.getresponse().status == 200
        except (OSError, http.client.HTTPException):
            return False
