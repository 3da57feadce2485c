"""Runs the scenarios on a broker of its own, and prints their tables."""

import json
import os
import platform
import tempfile
import time
from dataclasses import asdict
from pathlib import Path
from typing import TextIO

import click
import confluent_kafka
import psutil

from benchmarks.stream.report import Findings, markdown
from benchmarks.stream.scenarios import SCENARIOS, Run
from benchmarks.stream.testbed import PARTITIONS, BenchmarkError, Testbed, say
from benchmarks.stream.workload import STANDARD
from ofd_stream.broker.local.node import LocalKafka

_METHOD = """\
One worker, {partitions} partitions, exactly-once, scale {scale:g}. Settings: {settings}.
{cores} cores and {memory_gib} GiB, with the broker; Python {python}; confluent-kafka {client}.
CPU is user plus system time of all of a job's threads and processes, without the broker. Every job
is timed from when it is assigned its partitions until its last commit; start-up is shown apart.
Every output was read back and had each record once, unless a failure is listed.
"""
# A pause should find the broker slow, and not have it declared dead by its own controller.
_BROKER = {"broker.session.timeout.ms": 60_000}
_LISTING = "\b\nScenarios:\n" + "\n".join(f"{n:<14} {s.__doc__}" for n, s in SCENARIOS.items())


def _circumstances(scale: float, settings: tuple[str, ...]) -> dict[str, object]:
    return {
        "scale": scale,
        "settings": "; ".join(settings) or "the defaults",
        "partitions": PARTITIONS,
        "cores": os.cpu_count(),
        "memory_gib": round(psutil.virtual_memory().total / 2**30),
        "python": platform.python_version(),
        "client": confluent_kafka.__version__,
    }


def _play(run: Run, names: list[str]) -> tuple[dict[str, Findings], dict[str, str]]:
    """Return the findings and the failures. One scenario's failure does not stop the others."""
    found, failures = {}, {}
    for name in names:
        started = time.monotonic()
        try:
            found[name] = SCENARIOS[name](run)
        except (BenchmarkError, confluent_kafka.KafkaException, psutil.Error, OSError) as error:
            failures[name] = str(error)
            say(f"{name} failed: {error}")
        else:
            say(f"{name} took {time.monotonic() - started:.0f} s")
            for title, rows in found[name].tables.items():
                click.echo(markdown(title, rows))
        run.bed.unload(keep=STANDARD.scaled(run.scale))
    return found, failures


@click.command(epilog=_LISTING)
@click.argument("names", nargs=-1, type=click.Choice(list(SCENARIOS)), metavar="[SCENARIO]...")
@click.option(
    "--scale",
    type=click.FloatRange(0.005),
    default=1.0,
    help="Multiply the numbers of records. The targets are meant for 1, the default.",
)
@click.option(
    "--repeats",
    type=click.IntRange(1),
    help="Turns of the copy loop and the worker in `cost`: 3, or 1 below full scale.",
)
@click.option(
    "--set", "settings", multiple=True, help="A line for the config, like window.records=20000."
)
@click.option("--json", "saved", type=click.File("w", lazy=False), help="Save the figures here.")
def main(
    names: tuple[str, ...],
    scale: float,
    repeats: int | None,
    settings: tuple[str, ...],
    saved: TextIO | None,
) -> None:
    """Measure the named scenarios, or all. Exits 1 if one fails or misses a target.

    A full run needs about 10 GB in the temporary directory.
    """
    circumstances = _circumstances(scale, settings)
    click.echo(_METHOD.format_map(circumstances))
    with (
        tempfile.TemporaryDirectory(prefix="ofd-bench-") as directory,
        LocalKafka(Path(directory, "kafka"), properties=_BROKER, report=say) as kafka,
    ):
        bed = Testbed(kafka, Path(directory), "\n".join(settings))
        run = Run(bed, scale, repeats or (3 if scale >= 1 else 1))
        found, failures = _play(run, [name for name in SCENARIOS if name in (names or SCENARIOS)])
    targets = [target for findings in found.values() for target in findings.targets]
    if targets:
        click.echo(markdown("Targets", [target.row() for target in targets]))
    for name, failure in failures.items():
        click.echo(f"FAILED {name}: {failure}")
    if saved:
        document = circumstances | {
            "tables": {name: findings.tables for name, findings in found.items()},
            "targets": [asdict(target) | {"met": target.met} for target in targets],
            "failures": failures,
        }
        json.dump({"version": 1} | document, saved, indent=2, ensure_ascii=False)
    if failures or not all(target.met for target in targets):
        raise SystemExit(1)


if __name__ == "__main__":
    main()
