"""Child processes that cannot outlive this one, even if it is killed with SIGKILL."""

import contextlib
import subprocess
from collections.abc import Mapping, Sequence
from pathlib import Path

# The guard leads the child's process group and waits on a pipe that only we hold open. However we
# end, the pipe closes and the guard kills the group. Linux's parent-death signal would not do: it
# fires when the starting *thread* ends, and macOS has none.
_GUARD = "trap '' HUP INT TERM; read line; kill -9 0"


class TetheredProcess:
    """A child with its output appended to `log`.

    It is outside the terminal's process group, so Ctrl-C reaches only us, and we choose the
    order in which our children stop.
    """

    def __init__(
        self, command: Sequence[str | Path], log: Path, env: Mapping[str, str] | None = None
    ) -> None:
        quiet = subprocess.DEVNULL
        self._guard = subprocess.Popen(
            ["/bin/sh", "-c", _GUARD],
            stdin=subprocess.PIPE,
            stdout=quiet,
            stderr=quiet,
            process_group=0,
        )
        try:
            with log.open("ab") as output:
                self._child = subprocess.Popen(
                    command,
                    stdin=quiet,
                    stdout=output,
                    stderr=output,
                    env=env,
                    process_group=self._guard.pid,
                )
        except BaseException:
            self._guard.communicate()
            raise

    @property
    def pid(self) -> int:
        return self._child.pid

    @property
    def running(self) -> bool:
        return self._child.poll() is None

    def wait(self) -> int:
        """Block until the child ends by itself, and return its exit status."""
        try:
            return self._child.wait()
        finally:
            self.kill()

    def stop(self, patience: float = 30) -> None:
        """Send SIGTERM, and SIGKILL after `patience` seconds or a further Ctrl-C."""
        try:
            self._child.terminate()
            with contextlib.suppress(subprocess.TimeoutExpired):
                self._child.wait(patience)
        finally:
            self.kill()

    def kill(self) -> None:
        """End the child and whatever it started, at once."""
        self._child.kill()
        self._child.wait()
        if self._guard.returncode is None:
            self._guard.communicate()
