"""`ofd-stream publish`."""

from pathlib import Path

import click

from ofd_stream.broker.publishing import publish
from ofd_stream.cli.config_option import config_option
from ofd_stream.cli.file_options import file_options
from ofd_stream.config import Config
from ofd_stream.errors import InputError
from ofd_stream.records.files import open_table
from ofd_stream.records.options import FileOptions


@click.command("publish")
@click.argument("file", type=click.Path(dir_okay=False, allow_dash=True, path_type=Path))
@config_option
@click.option("--key", metavar="FIELD", help="Use this field as the records' key.")
@click.option(
    "--rate",
    type=click.FloatRange(min=0, min_open=True),
    metavar="N",
    help="Send N records a second.  [default: at full speed]",
)
@file_options
def command(
    file: Path, config: Config, key: str | None, rate: float | None, file_options: FileOptions
) -> None:
    """Send the records of FILE (`-`: standard input) to the source topic, as JSON."""
    with open_table(file, file_options) as table:
        result = publish(config, table.payloads(), key, rate)
    click.echo(f"Published {result.sent:,} records to {config.source}.", err=True)
    if result.unreadable:
        click.echo(f"{result.unreadable:,} could not be read, and were sent as they are.", err=True)
    if result.too_large:
        raise InputError(
            f"{file}: {len(result.too_large):,} records are too large for {config.source} and were "
            f"not sent: {', '.join(result.too_large[:10])}. Raise the topic's max.message.bytes."
        )
