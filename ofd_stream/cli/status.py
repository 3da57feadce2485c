"""`ofd-stream status`."""

import click

from ofd_stream.broker.status import PERIOD_SECONDS, Status, read_status
from ofd_stream.cli.config_option import config_option
from ofd_stream.cli.display import console, print_json, printable, table
from ofd_stream.config import Config

_SHOWN_RULES = 10


@click.command("status")
@config_option
@click.option(
    "--minutes",
    type=click.IntRange(1, 60),
    default=PERIOD_SECONDS // 60,
    show_default=True,
    help="How far back to count.",
)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")
def command(config: Config, minutes: int, as_json: bool) -> None:
    """Show a pipeline's workers, lag, rates and worst rules."""
    status = read_status(config, minutes * 60)
    if as_json:
        print_json(status)
    else:
        _show(status)


def _show(status: Status) -> None:
    totals = status.totals
    lines = [f"Pipeline  {status.name}, from {status.source}"]
    if not status.partitions:
        lines[0] += ", which does not exist yet"
    for worker in status.workers:
        state = "; ".join(worker.waiting) or ("observing" if worker.observe_only else "ready")
        lines.append(f"Worker    {worker.id} on {worker.host}, pid {worker.pid}: {state}")
    if not status.workers:
        lines.append("Workers   none; start one with `ofd-stream run`")
    lines.append(f"Lag       {status.lag:,} in {len(status.partitions)} partitions")
    if status.lag:
        worst = max(status.partitions, key=lambda partition: partition.lag)
        lines[-1] += f", most in partition {worst.partition} ({worst.lag:,})"
    lines.append(f"Rate      {status.records_per_second:,.1f} records a second")
    lines.append(
        f"{f'{status.seconds // 60} min':<10}{totals.records:,} records: {totals.repaired:,} "
        f"repaired, {totals.pending:,} pending, {totals.dead_letters:,} dead letters"
    )
    warnings = sorted({warning for worker in status.workers for warning in worker.warnings})
    if totals.lost_offsets:
        warnings.append(f"{totals.lost_offsets:,} offsets were deleted before they were cleaned")
    for line in (*lines, *(f"Warning   {warning}" for warning in warnings)):
        click.echo(printable(line, 1000))
    if status.rules:
        rows = (
            (r.rule, r.records, r.outliers, f"{r.outliers / max(1, r.records):.2%}", r.repairs)
            for r in status.rules[:_SHOWN_RULES]
        )
        title = "Rules" if len(status.rules) <= _SHOWN_RULES else f"The {_SHOWN_RULES} worst rules"
        click.echo()
        console().print(table(title, ("Rule", "#Records", "#Outliers", "Share", "#Repairs"), rows))
