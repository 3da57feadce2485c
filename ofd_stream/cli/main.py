"""The `ofd-stream` command. Each subcommand is `command` in the module of its name."""

import importlib
import logging
import sys

import click

from ofd_stream.errors import InputError, OfdError

COMMANDS = {
    "demo": "Watch the whole pipeline run on a local Kafka.",
    "clean": "Clean a file.",
    "check": "Report the classes of a file that violate a rule.",
    "repair": "List the trade-offs between changing a file and growing its ontology.",
    "discover": "Find the rules that a file or topic obeys.",
    "ontology": "Look up, measure and export ontologies.",
    "broker": "Run a local Kafka.",
    "run": "Run a worker.",
    "curate": "Run the curation app and the review page.",
    "review": "List and decide proposals.",
    "publish": "Send a file's records to the source topic.",
    "tail": "Print a topic.",
    "status": "Show lag, rates and the worst rules.",
    "reset": "Forget the evidence and replay the source.",
}


class _Commands(click.Group):
    """Imports only the command that runs: Faust and numba take a second each to load."""

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        if cmd_name not in COMMANDS:
            return None
        command: click.Command = importlib.import_module(f"ofd_stream.cli.{cmd_name}").command
        return command

    def format_commands(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        with formatter.section("Commands"):
            formatter.write_dl(list(COMMANDS.items()))

    def invoke(self, ctx: click.Context) -> object:
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly, as `| head` expects
        except (OfdError, OSError) as error:
            click.echo(f"error: {error}", err=True)
            ctx.exit(2 if isinstance(error, InputError | OSError) else 3)


@click.group(cls=_Commands, context_settings={"help_option_names": ["-h", "--help"]})
@click.version_option(package_name="ofd-stream", prog_name="ofd-stream")
def main() -> None:
    """Clean records with rules such as 'code -> country' that hold up to synonyms."""
    logging.addLevelName(logging.WARNING, "warning")
    logging.basicConfig(stream=sys.stderr, format="%(levelname)s: %(message)s", force=True)
