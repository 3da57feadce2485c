"""`make chaos`. docs/faults.md describes the method."""

import shutil
import sys
import tempfile
from collections import Counter
from pathlib import Path

import click

from benchmarks.chaos.disk_faults import can_mount
from benchmarks.chaos.trial import FAULTS, Result, run_trial, shuffled
from ofd_stream.broker.local.node import LocalKafka

_SHOWN = 3


@click.command()
@click.option("--faults", default=200, show_default=True, help="How many must land.")
@click.option("--seed", default=1, show_default=True, help="For the records and the faults' order.")
@click.option("--rate", default=200, show_default=True, help="Records a second.")
@click.option("--only", multiple=True, type=click.Choice(list(FAULTS)), help="Just these faults.")
@click.option("--no-transactions", is_flag=True, help="Write at least once; the check must fail.")
def main(faults: int, seed: int, rate: int, only: tuple[str, ...], no_transactions: bool) -> None:
    """Inject faults into 3 workers on a local Kafka, then check the topics.

    Exits with 1, keeping the logs and the broker's data, if the check finds anything.
    """
    directory = Path(tempfile.mkdtemp(prefix="ofd-chaos-"))
    disk = "a 3 MB tmpfs" if can_mount(directory) else "RLIMIT_FSIZE"
    click.echo(f"Logs are in {directory}. A full disk is {disk}.", err=True)
    with LocalKafka(directory / "kafka") as kafka:
        result = run_trial(
            kafka,
            directory / "chaos",
            shuffled(only or FAULTS, seed),
            faults,
            seed=seed,
            rate=rate,
            claims=not only,
            transactions=not no_transactions,
            report=lambda line: click.echo(line, err=True),
        )
    _show(result)
    if result.findings or result.landed.total() < faults:
        sys.exit(1)
    shutil.rmtree(directory)


def _show(result: Result) -> None:
    click.echo("| Fault | Landed | Did not land |\n|---|--:|--:|")
    for name in sorted(result.landed | result.missed):
        click.echo(f"| {name} | {result.landed[name]} | {result.missed[name]} |")
    click.echo(f"| all | {result.landed.total()} | {result.missed.total()} |\n")
    for name, count in result.checked.items():
        click.echo(f"{name}: {count:,}")
    click.echo(f"\n{len(result.findings):,} findings")
    for kind, count in Counter(finding.kind for finding in result.findings).items():
        click.echo(f"{kind}: {count:,}")
        for finding in [f for f in result.findings if f.kind == kind][:_SHOWN]:
            click.echo(f"  {finding.detail}")


if __name__ == "__main__":
    main()
