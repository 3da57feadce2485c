"""`ofd-stream run`."""

import click

from ofd_stream.broker.logs import configure_logging
from ofd_stream.broker.worker import Worker, run_until_signalled
from ofd_stream.cli.config_option import config_option
from ofd_stream.config import Config


@click.command("run")
@config_option
def command(config: Config) -> None:
    """Run a worker until SIGTERM or Ctrl-C, creating any missing topics.

    Start as many as you like with the same config, on one machine or several.
    """
    configure_logging(config)
    run_until_signalled(Worker(config))
