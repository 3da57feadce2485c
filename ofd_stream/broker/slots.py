"""A worker's own part of the state directory, so that several can share one config."""

import fcntl
import hashlib
import secrets
import socket
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path


@dataclass(frozen=True)
class Slot:
    path: Path
    id: str
    """The same after a restart, so the new process fences the old one and aborts its work."""


@contextmanager
def take_slot(state_dir: Path, pipeline: str) -> Iterator[Slot]:
    """Hold the first free slot. The lock ends with the process, however that ends."""
    for number in count():
        path = state_dir / pipeline / f"worker-{number}"
        path.mkdir(parents=True, exist_ok=True)
        with (path / "lock").open("a+b") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                continue
            lock.seek(0)
            if not (token := lock.read(64)):
                token = secrets.token_hex(16).encode()
                lock.write(token)
                lock.flush()
            # A copy of the directory, elsewhere or on another host, must not fence the original.
            identity = token + repr((socket.gethostname(), path.resolve())).encode()
            yield Slot(path, hashlib.blake2b(identity, digest_size=6).hexdigest())
            return
