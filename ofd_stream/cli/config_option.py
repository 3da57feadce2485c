"""The `-c CONFIG` option of the commands that work on a Kafka pipeline."""

from pathlib import Path

import click

from ofd_stream.config import Config, load_config


def _load(_context: click.Context, _parameter: click.Parameter, path: Path) -> Config:
    return load_config(path)


config_option = click.option(
    "-c",
    "--config",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    metavar="CONFIG",
    required=True,
    callback=_load,
    help="The pipeline's TOML file.",
)
