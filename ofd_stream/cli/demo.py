"""`ofd-stream demo`."""

import signal
import sys

import click

from ofd_stream.demo.tour import run_demo


@click.command("demo")
def command() -> None:
    """Watch the whole pipeline clean a stream of shipments on a local Kafka.

    In a terminal it stays up, with its review page, until Ctrl-C. Otherwise it approves one
    proposal, shows the effect and exits. If Kafka cannot be had, it runs embedded.
    """
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP):
        signal.signal(number, signal.default_int_handler)
    run_demo(stay=sys.stdout.isatty())
