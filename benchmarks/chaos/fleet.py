"""Worker processes, each with a state directory of its own as if on its own machine."""

import json
import os
import signal
import sys
from itertools import count
from pathlib import Path

from ofd_stream.broker.local.tether import TetheredProcess

_ROOT = Path(__file__).resolve().parents[2]


class Failure(Exception):
    """A worker ended unasked, or the pipeline did not recover."""


class Member(TetheredProcess):
    """One life of a worker. The next one in its seat inherits `state`."""

    def __init__(self, command: list, seat: int, state: Path, log: Path) -> None:
        self.seat, self.state, self.log = seat, state, log
        paths = os.pathsep.join(filter(None, [str(_ROOT), os.environ.get("PYTHONPATH")]))
        super().__init__(command, log, os.environ | {"STATE": str(state), "PYTHONPATH": paths})

    def said(self, text: str) -> int:
        """Return how often the log has this text."""
        return self.log.read_text(errors="replace").count(text)

    @property
    def has_worked(self) -> bool:
        return bool(self.said('"message": "ready"'))

    def send(self, number: signal.Signals) -> None:
        os.kill(self.pid, number)


class Fleet:
    def __init__(self, directory: Path, config: Path, flags: list[str]) -> None:
        self.members: list[Member] = []
        """Those that are meant to be running."""
        self._directory, self._trap = directory, directory / "trap"
        self._command = [sys.executable, "-m", "benchmarks.chaos.worker", config, self._trap]
        self._command += flags
        self._everyone: list[Member] = []

    def start(self, seat: int | None = None) -> Member:
        """Start a worker, by default in the first free seat."""
        if seat is None:
            seat = next(n for n in count() if all(member.seat != n for member in self.members))
        log = self._directory / f"worker-{len(self._everyone):03}-seat-{seat}.log"
        member = Member(self._command, seat, self._directory / f"state-{seat}", log)
        self.members.append(member)
        self._everyone.append(member)
        return member

    def kill(self, member: Member) -> bool:
        """Return whether it was SIGKILL that ended the worker."""
        self.members.remove(member)
        member.send(signal.SIGKILL)
        return member.wait() == -signal.SIGKILL

    def set_trap(self, step: str, number: signal.Signals, delay: float, role: str = "") -> None:
        draft = self._trap.with_suffix(".draft")
        draft.write_text(json.dumps({"step": step, "role": role, "signal": number, "delay": delay}))
        draft.rename(self._trap)

    def trapped(self) -> Member | None:
        """Return, once, the worker that has reached the trap. It is no longer a member."""
        for member in self.members:
            if (sprung := self._trap.with_suffix(f".{member.pid}")).exists():
                sprung.unlink()
                self.members.remove(member)
                return member
        return None

    def check(self) -> None:
        for member in self.members:
            if not member.running and not self._trap.with_suffix(f".{member.pid}").exists():
                last = member.log.read_text(errors="replace")[-2000:]
                raise Failure(f"a worker ended with {member.wait()}. {member.log}:\n{last}")

    def close(self) -> None:
        for member in self._everyone:
            member.kill()
