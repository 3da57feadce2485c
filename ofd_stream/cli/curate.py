"""`ofd-stream curate`."""

import os
from pathlib import Path

import click
from pydantic import SecretStr

from ofd_stream.curation.settings import CurationSettings


@click.command()
@click.option(
    "-c",
    "--config",
    "config_path",
    type=click.Path(exists=True, dir_okay=False, path_type=Path),
    metavar="CONFIG",
    help="The pipeline's TOML file.",
)
@click.option(
    "--state",
    type=click.Path(file_okay=False, path_type=Path),
    help="Review what `clean --state` left here, with no Kafka.",
)
@click.option("--port", type=click.IntRange(0, 65535), help="Default 6066; 0 picks a free one.")
@click.option("--host", help="Default 127.0.0.1. Any but a loopback address needs a token.")
def command(
    config_path: Path | None, state: Path | None, port: int | None, host: str | None
) -> None:
    """Serve the review page and, on Kafka, apply decisions, correct output and rediscover rules.

    The page's token is curation.token in the config, or else OFD_STREAM_TOKEN.
    """
    if (config_path is None) == (state is None):
        raise click.UsageError("Give either -c CONFIG or --state DIR.")

    def override(settings: CurationSettings) -> CurationSettings:
        token = settings.token or SecretStr(os.environ.get("OFD_STREAM_TOKEN", ""))
        given = {"port": port, "host": host, "token": token}
        return settings.model_copy(update={k: v for k, v in given.items() if v is not None})

    def ready(address: str) -> None:
        click.echo(f"Review page: {address}")

    if state:
        from ofd_stream.curation.state.serving import serve_state

        serve_state(state, override(CurationSettings()), ready)
    elif config_path:
        from ofd_stream.broker.logs import configure_logging
        from ofd_stream.config import load_config
        from ofd_stream.curation.kafka.serving import serve_kafka

        config = load_config(config_path)
        configure_logging(config)
        serve_kafka(config.model_copy(update={"curation": override(config.curation)}), ready)
