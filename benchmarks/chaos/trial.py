"""One run: faults in a seeded order, recovery after each, and the check at the end."""

import random
import time
from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from contextlib import closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from benchmarks.chaos import disk_faults, faults
from benchmarks.chaos.checker import Finding, Topics, check, reported_lost, stored_classes
from benchmarks.chaos.fleet import Failure
from benchmarks.chaos.load import RULES
from benchmarks.chaos.rig import Rig
from benchmarks.chaos.worker import NO_TRANSACTIONS
from ofd_stream.broker.local.node import LocalKafka

_PHASES = ("begun", "written", "offsets", "committed")
_STEPS = [f"{commit}.{phase}" for commit in ("tally", "emit", "keeper") for phase in _PHASES]
_STEPS += ["keeper.answered", "keeper.stored"]
_PAUSES = [step for step in _STEPS if step.endswith((".written", ".offsets"))]
_FILES = {"sst": "*.sst", "wal": "*.log", "manifest": "MANIFEST-*", "every-file": "*"}

FAULTS: dict[str, Callable[[Rig], bool]] = {
    "kill": faults.kill_at_random,
    "kill-all": faults.kill_all,
    **{f"kill:{step}": partial(faults.kill_at, step) for step in _STEPS},
    "kill:restore.stored": disk_faults.kill_during_restore,
    "kill:takeover": faults.kill_during_takeover,
    "pause": faults.pause_at_random,
    **{f"pause:{step}": partial(faults.pause_at, step) for step in _PAUSES},
    "join": faults.join_and_leave,
    "leave": faults.leave_and_join,
    "broker:restart": partial(faults.restart_broker, True),
    "broker:kill": partial(faults.restart_broker, False),
    "state:delete": disk_faults.delete_state,
    "state:delete-in-use": disk_faults.delete_state_in_use,
    **{f"state:{name}": partial(disk_faults.flip_bytes, files) for name, files in _FILES.items()},
    "full-disk": disk_faults.fill_disk,
    "compaction": disk_faults.restore_from_compacted,
    "aborted-source": faults.abort_in_source,
    "retention": faults.expire_unread,
}


@dataclass
class Result:
    landed: Counter[str] = field(default_factory=Counter)
    missed: Counter[str] = field(default_factory=Counter)
    findings: list[Finding] = field(default_factory=list)
    checked: dict[str, int] = field(default_factory=dict)


def shuffled(names: Iterable[str], seed: int) -> Iterator[str]:
    """Yield the names for ever, each once a round."""
    rng, deck = random.Random(seed), list(names)
    while True:
        rng.shuffle(deck)
        yield from deck


def run_trial(
    kafka: LocalKafka,
    directory: Path,
    schedule: Iterable[str],
    wanted: int,
    *,
    seed: int,
    rate: int = 200,
    claims: bool = True,
    transactions: bool = True,
    report: Callable[[str], None] = print,
) -> Result:
    """Inject faults until `wanted` have landed. The pipeline is named after `directory`."""
    result, started = Result(), time.monotonic()

    def inject(name: str, fault: Callable[[Rig], bool]) -> None:
        landed = fault(rig)
        (result.landed if landed else result.missed)[name] += 1
        outcome = f"{result.landed.total()}/{wanted}" if landed else "did not land"
        report(f"{time.monotonic() - started:5.0f} s  {name}: {outcome}")

    flags = [] if transactions else [NO_TRANSACTIONS]
    with closing(Rig(kafka, directory, seed, rate, flags)) as rig:
        rig.load.start()
        try:
            # A role claims its partitions once in a pipeline's life, so these come first.
            role = ("cleaner", "keeper")[seed % 2]
            for step in (f"claim.{phase}" for phase in _PHASES if claims):
                inject(f"kill:{step}", partial(faults.kill_at_claim, step, role))
            rig.recover()
            for name in schedule:
                if result.landed.total() >= wanted or result.missed.total() > wanted:
                    break
                inject(name, FAULTS[name])
                rig.recover()
            rig.load.stop()
            rig.load.flush()
            rig.drain()
        except Failure as failure:
            result.findings.append(Finding("no recovery", str(failure)))
            return result
        topics = rig.witness.topics()
    result.findings, result.checked = check(topics, RULES), _census(topics)
    return result


def _census(topics: Topics) -> dict[str, int]:
    """Show that the check had something of every kind to look at."""
    lost, classes = set(reported_lost(topics)), stored_classes(topics.changelog)
    codes = Counter(dict(letter.headers)["ofd-code"] for letter in topics.dead_letters)
    return {
        "source records": len(topics.source),
        "cleaned records": len(topics.cleaned),
        "tombstones": sum(record.value is None for record in topics.cleaned),
        "pending records": sum(("ofd-status", b"pending") in r.headers for r in topics.cleaned),
        "repairs": len(topics.repairs),
        "undecodable records": codes.total() - codes[b"lost"],
        "records reported as lost": sum(record.place in lost for record in topics.source),
        "classes": len(classes),
        "classes that forgot values": sum(bool(forgotten) for _, forgotten in classes.values()),
    }
