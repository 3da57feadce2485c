"""A worker's own part of the state directory, so that several can share one config."""

import fcntl
import hashlib
import secrets
import socket
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass
from itertools import count
from pathlib import Path

from ofd_stream.errors import OfdError


@dataclass(frozen=True)
class Slot:
    path: Path
    id: str
    """The same after a restart, so the new process fences the old one and aborts its work."""


@contextmanager
def take_slot(state_dir: Path, pipeline: str) -> Iterator[Slot]:
    """Hold the first free slot. The lock ends with the process, however that ends."""
    with ExitStack() as locks:
        try:
            paths = (state_dir / pipeline / f"worker-{number}" for number in count())
            slot = next(filter(None, (_try_slot(path, locks) for path in paths)))
        except OSError as error:
            raise OfdError(
                f"cannot use {state_dir}: {error.strerror}. "
                "Make room on the disk, or set state_dir to a directory that can be written."
            ) from None
        yield slot


def _try_slot(path: Path, locks: ExitStack) -> Slot | None:
    path.mkdir(parents=True, exist_ok=True)
    lock = locks.enter_context((path / "lock").open("a+b", buffering=0))
    try:
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        return None
    lock.seek(0)
    if not (token := lock.read(64)):
        lock.write(token := secrets.token_hex(16).encode())
    # A copy of the directory, elsewhere or on another host, must not fence the original.
    identity = token + repr((socket.gethostname(), path.resolve())).encode()
    return Slot(path, hashlib.blake2b(identity, digest_size=6).hexdigest())
