"""`ofd-stream reset`."""

from datetime import datetime

import click

from ofd_stream.broker.reset import Reset, Start, apply_reset, plan_reset
from ofd_stream.cli.config_option import config_option
from ofd_stream.config import Config


def _start(_context: click.Context, _option: click.Parameter, text: str) -> datetime | str:
    if text in ("earliest", "latest", "committed"):
        return text
    try:
        return datetime.fromisoformat(text)
    except ValueError:
        raise click.BadParameter(
            "give earliest, latest, committed or a time such as 2026-03-01T12:00Z."
        ) from None


@click.command("reset")
@config_option
@click.option(
    "--to",
    "start",
    default="earliest",
    show_default=True,
    metavar="WHERE",
    callback=_start,
    help="Where to go on from: earliest, latest, committed or an ISO 8601 time.",
)
@click.option("--delete-output", is_flag=True, help="Also empty the cleaned and event topics.")
@click.option("--dry-run", is_flag=True, help="Only say what would be done.")
@click.option("--yes", is_flag=True, help="Do not ask.")
def command(config: Config, start: Start, delete_output: bool, dry_run: bool, yes: bool) -> None:
    """Forget the evidence of a stopped pipeline, and replay its source.

    Proposals, decisions, the grown ontology and approved rules are kept.
    """
    reset = plan_reset(config, start, delete_output)
    _show(config, reset)
    if dry_run:
        return
    if not yes:
        if not click.get_text_stream("stdin").isatty():
            raise click.UsageError("Nothing was changed. Add --yes to go ahead.")
        click.confirm("Go ahead?", abort=True, err=True)
    apply_reset(config, reset)
    click.echo("Done. Start the workers again.")


def _show(config: Config, reset: Reset) -> None:
    click.echo(f"Delete   {', '.join(reset.delete) or 'nothing'}")
    click.echo(f"Empty    {', '.join(reset.empty) or 'nothing'}")
    click.echo(f"Read     {reset.to_read:,} offsets of {config.source}, and all that follow")
    if reset.repeated:
        click.echo(
            f"Warning  {reset.repeated:,} of them are in {config.topic('cleaned')} already and "
            "will be there twice; see --delete-output"
        )
    if reset.skipped:
        click.echo(f"Warning  {reset.skipped:,} earlier offsets will never be cleaned")
