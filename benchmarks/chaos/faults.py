"""Faults of processes, the broker and topics. Each returns whether it was seen to land."""

import time
from signal import SIGCONT, SIGKILL, SIGSTOP, SIGTERM, Signals

import psutil

from benchmarks.chaos.fleet import Failure, Member
from benchmarks.chaos.load import PARTITIONS
from benchmarks.chaos.rig import Rig

_ASSIGNED = "the cleaner has partitions"


def kill_at_random(rig: Rig) -> bool:
    time.sleep(rig.rng.random())
    killed = rig.fleet.kill(rig.victim())
    _perhaps_leave_it_to_the_others(rig)
    return killed


def kill_all(rig: Rig) -> bool:
    time.sleep(rig.rng.random())
    return set(map(rig.fleet.kill, rig.fleet.members[:])) == {True}


def kill_at(step: str, rig: Rig) -> bool:
    status = _strike(rig, step, SIGKILL).wait()
    _perhaps_leave_it_to_the_others(rig)
    return status == -SIGKILL


def kill_at_claim(step: str, role: str, rig: Rig) -> bool:
    """Only for a pipeline whose `role` has never committed."""
    return _strike(rig, step, SIGKILL, role, start=True).wait() == -SIGKILL


def kill_during_takeover(rig: Rig) -> bool:
    """A window is tallied and never emitted, and a worker dies as such windows are read again."""
    first = _strike(rig, "tally.committed", SIGKILL).wait()
    before = [(member, member.said(_ASSIGNED)) for member in rig.fleet.members]
    rig.until("a takeover", lambda: any(member.said(_ASSIGNED) > n for member, n in before))
    second = _strike(rig, rig.rng.choice(["emit.offsets", "emit.committed"]), SIGKILL).wait()
    return first == second == -SIGKILL


def _strike(rig: Rig, step: str, number: Signals, role: str = "", start: bool = False) -> Member:
    # With a delay, what the producer has queued reaches the broker first.
    rig.fleet.set_trap(step, number, rig.rng.choice([0, 0.15, 0.15]), role)
    if start:
        rig.fleet.start()
    return rig.until(f"a worker to reach {step}", rig.fleet.trapped)


def _perhaps_leave_it_to_the_others(rig: Rig) -> None:
    """A restart aborts the dead worker's transaction. Without one, the broker's timeout must."""
    if rig.rng.random() < 0.25:
        rig.catch_up()


def pause_at_random(rig: Rig) -> bool:
    time.sleep(rig.rng.random())
    rig.fleet.members.remove(victim := rig.victim())
    victim.send(SIGSTOP)
    return _resume_once_replaced(rig, victim)


def pause_at(step: str, rig: Rig) -> bool:
    return _resume_once_replaced(rig, _strike(rig, step, SIGSTOP))


def _resume_once_replaced(rig: Rig, victim: Member) -> bool:
    process = psutil.Process(victim.pid)
    rig.until("the pause", lambda: process.status() == psutil.STATUS_STOPPED)
    before = [(member, member.said(_ASSIGNED)) for member in rig.fleet.members]
    rig.until("a takeover", lambda: all(member.said(_ASSIGNED) > n for member, n in before))
    if rig.rng.random() < 0.5:  # otherwise it wakes while its transaction may still be open
        rig.catch_up()
    assignments = victim.said(_ASSIGNED)
    rig.fleet.members.append(victim)
    victim.send(SIGCONT)
    return rig.until("the paused worker to rejoin", lambda: victim.said(_ASSIGNED) > assignments)


def join_and_leave(rig: Rig) -> bool:
    newcomer = rig.fleet.start()
    rig.until("a fourth worker to be ready", lambda: newcomer.has_worked)
    time.sleep(rig.rng.random())
    _stop(rig, rig.victim())
    return newcomer.said(_ASSIGNED) > newcomer.said(f"{_ASSIGNED} []")


def leave_and_join(rig: Rig) -> bool:
    _stop(rig, rig.victim())
    rig.catch_up()
    return True


def _stop(rig: Rig, member: Member) -> None:
    rig.fleet.members.remove(member)
    member.send(SIGTERM)
    rig.until("a worker to obey SIGTERM", lambda: not member.running)
    if status := member.wait():
        raise Failure(f"a worker ended with {status} on SIGTERM. See {member.log}")


def restart_broker(cleanly: bool, rig: Rig) -> bool:
    before = rig.kafka.pid
    if not cleanly:
        rig.kafka.kill()
    rig.kafka.restart()
    rig.load.flush()
    return rig.kafka.pid not in (before, None)


def abort_in_source(rig: Rig) -> bool:
    return rig.load.abort_and_commit(120) > 0


def expire_unread(rig: Rig) -> bool:
    """While the workers are down, the broker's retention removes records that they never saw."""
    source = rig.config.source
    with rig.load.held():
        rig.drain()
        kill_all(rig)
        cleaned = rig.ends(source)
        rig.load.send(200)
        rig.load.flush()
        rig.witness.note_source()
        ends = rig.ends(source)
        rig.alter(source, {"retention.ms": 1000})
        rig.until("retention", lambda: rig.cluster.starts(source, range(PARTITIONS)) == ends)
        rig.alter(source, {"retention.ms": -1})
        rig.until(
            "retention to be off",
            lambda: rig.cluster.settings([source])[source]["retention.ms"] == "-1",
        )
        time.sleep(1.5)  # a pass that began under the old setting
    return ends != cleaned
