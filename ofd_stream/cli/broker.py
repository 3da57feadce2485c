"""`ofd-stream broker`."""

import contextlib
import signal
import tempfile
from pathlib import Path

import click

from ofd_stream.broker.local.jars import kafka_version
from ofd_stream.broker.local.node import LocalKafka


@click.command("broker")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=9092,
    metavar="N",
    help="Port on 127.0.0.1; 0 takes a free one.  [default: 9092]",
)
@click.option(
    "--dir",
    "directory",
    type=click.Path(file_okay=False, path_type=Path),
    help="Keep the topics here. Without it they are deleted on exit.",
)
def command(port: int, directory: Path | None) -> None:
    """Run a local Apache Kafka in the foreground, until Ctrl-C.

    It needs neither Docker nor Java. The first run fetches Kafka from Maven Central, through the
    mirror in ~/.m2/settings.xml if there is one. The address is printed once clients can connect.
    """

    def say(text: str) -> None:
        click.echo(text, err=True)

    for number in (signal.SIGINT, signal.SIGTERM):
        signal.signal(number, signal.default_int_handler)
    with contextlib.suppress(KeyboardInterrupt), contextlib.ExitStack() as stack:
        place = directory or stack.enter_context(tempfile.TemporaryDirectory(prefix="ofd-kafka-"))
        say(f"Starting Apache Kafka {kafka_version()}")
        kafka = stack.enter_context(LocalKafka(place, port, report=say))
        kept = f"kept in {directory}" if directory else "deleted on exit (--dir keeps them)"
        say(f"Ready. Topics are {kept}. Ctrl-C stops it.")
        click.echo(kafka.bootstrap)
        kafka.watch()
