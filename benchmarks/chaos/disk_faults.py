"""Faults of a worker's state directory. Each returns whether it was seen to land."""

import errno
import resource
import shutil
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from signal import SIGKILL

from benchmarks.chaos.fleet import Failure, Member
from benchmarks.chaos.rig import Rig

_RESTORED = "restored the state"
_REBUILDING = "restoring it from the changelog"
_NOTICE_SECONDS = 15


def delete_state(rig: Rig) -> bool:
    _wipe(rig)
    successor = rig.fleet.start()
    return bool(rig.until("a restore", lambda: successor.said(_RESTORED)))


def _wipe(rig: Rig) -> None:
    rig.fleet.kill(victim := rig.victim())
    shutil.rmtree(victim.state)


def delete_state_in_use(rig: Rig) -> bool:
    """The worker goes on with files that have no name, until a rebalance has it open them again."""
    victim = rig.victim()
    restores, stores = victim.said(_RESTORED), list(victim.state.rglob("CURRENT"))
    shutil.rmtree(victim.state, ignore_errors=True)
    rig.catch_up()
    rig.fleet.kill(rig.rng.choice([m for m in rig.fleet.members if m is not victim]))
    rig.fleet.start()
    return bool(rig.until("a restore", lambda: victim.said(_RESTORED) > restores) and stores)


def kill_during_restore(rig: Rig) -> bool:
    _wipe(rig)
    rig.fleet.set_trap("restore.stored", SIGKILL, 0)
    rig.fleet.start()
    return rig.until("a worker to restore", rig.fleet.trapped).wait() == -SIGKILL


def restore_from_compacted(rig: Rig) -> bool:
    """Every store is rebuilt once each changelog partition has lost entries that we saw in it."""
    topic = rig.config.topic("changelog")
    seen = {record.place for record in rig.witness.read(topic)}

    def compacted() -> bool:
        gone = seen - {record.place for record in rig.witness.read(topic)}
        return {partition for partition, _ in gone} == rig.ends(topic).keys() or time.sleep(1)

    landed = rig.within(30, compacted)
    for member in rig.fleet.members[:]:
        rig.fleet.kill(member)
        shutil.rmtree(member.state)
    rig.recover()
    return bool(landed) and any(member.said(_RESTORED) for member in rig.fleet.members)


def flip_bytes(pattern: str, rig: Rig) -> bool:
    """Landed if the next worker in the seat, or its RocksDB, reports the damage."""
    victim = rig.victim()
    rig.within(5, lambda: any(path.stat().st_size for path in victim.state.rglob("*.log")))
    rig.fleet.kill(victim)
    for path in sorted(victim.state.rglob(pattern)):
        if path.is_file() and path.name != "lock" and (data := bytearray(path.read_bytes())):
            for _ in range(3):
                data[rig.rng.randrange(len(data))] ^= rig.rng.randrange(1, 256)
            path.write_bytes(data)
    for old in list(victim.state.rglob("LOG*")):
        old.unlink()
    successor = rig.fleet.start(victim.seat)
    return bool(rig.within(_NOTICE_SECONDS, lambda: _noticed(successor)))


def _noticed(member: Member) -> bool:
    with suppress(FileNotFoundError):  # RocksDB rotates its logs
        if any(b"Corruption" in path.read_bytes() for path in member.state.rglob("LOG*")):
            return True
    return bool(member.said(_REBUILDING))


def fill_disk(rig: Rig) -> bool:
    """The worker must exit and say why. The next one starts on what it left half written."""
    rig.fleet.kill(previous := rig.victim())
    with _small_disk(previous.state) as mounted:
        victim = rig.fleet.start(previous.seat)
        try:
            rig.recover()
            rig.fleet.members.remove(victim)
            if mounted:
                fill_small_disk(victim.state / "filler")
            else:
                highest = resource.getrlimit(resource.RLIMIT_FSIZE)[1]
                resource.prlimit(victim.pid, resource.RLIMIT_FSIZE, (1, highest))
            rig.until("the worker with a full disk to exit", lambda: not victim.running)
        finally:
            victim.kill()
    if not victim.said("Make room on the disk"):
        raise Failure(f"a worker with a full disk did not say so. See {victim.log}")
    return bool(victim.said("No space left" if mounted else "File too large"))


def can_mount(directory: Path) -> bool:
    probe = directory / "probe"
    probe.mkdir()
    with _small_disk(probe) as mounted:
        return mounted


@contextmanager
def _small_disk(path: Path) -> Iterator[bool]:
    """Put a tmpfs at `path`, if we may, and afterwards leave its files there."""
    # Under 4 MB, or RocksDB would reserve the space that it is going to need.
    mount = ["mount", "-t", "tmpfs", "-o", "size=3m", "tmpfs", path]
    if not shutil.which("mount") or subprocess.run(mount, capture_output=True).returncode:
        yield False
        return
    copy = path.with_suffix(".copy")
    try:
        yield True
        shutil.copytree(path, copy, ignore=shutil.ignore_patterns("filler"))
    finally:
        subprocess.run(["umount", path], check=True)
    shutil.rmtree(path)
    copy.rename(path)


def fill_small_disk(path: Path) -> None:
    """Give up after 4 MB, so that a real disk is never filled."""
    with path.open("wb", buffering=0) as filler:
        try:
            for _ in range(1024):
                filler.write(bytes(4096))
        except OSError as error:
            if error.errno != errno.ENOSPC:
                raise
        else:
            raise Failure(f"{path} is not on the small disk")
