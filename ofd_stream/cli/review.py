"""`ofd-stream review`."""

import getpass
from collections.abc import Callable
from datetime import datetime
from pathlib import Path

import click

from ofd_stream.cli import display
from ofd_stream.cli.config_option import config_option
from ofd_stream.config import Config, load_config
from ofd_stream.curation import listing
from ofd_stream.curation.choosing import Choice, find, to_decision
from ofd_stream.curation.desk import now_ms
from ofd_stream.curation.events import Action
from ofd_stream.curation.kafka.review import TopicReview
from ofd_stream.curation.listing import Json
from ofd_stream.curation.state.desk import StateDesk

_STATUSES = ["open", "approved", "rejected", "withdrawn", "all"]
_json_option = click.option("--json", "as_json", is_flag=True, help="Print one JSON document.")


def _source_options(function: Callable[..., None]) -> Callable[..., None]:
    file = click.Path(exists=True, dir_okay=False, path_type=Path)
    directory = click.Path(file_okay=False, path_type=Path)
    state = click.option("--state", type=directory, help="A directory of `clean --state`.")
    config = click.option(
        "-c", "--config", type=file, metavar="CONFIG", help="The pipeline's TOML file."
    )
    return config(state(function))


def _open(config: Path | None, state: Path | None) -> StateDesk | TopicReview:
    """The source may also stand before the subcommand."""
    outer = getattr(click.get_current_context().parent, "params", {})
    config, state = config or outer.get("config"), state or outer.get("state")
    if config and not state:
        return TopicReview(load_config(config))
    if state and not config:
        return StateDesk(state)
    raise click.UsageError("Give either -c CONFIG or --state DIR.")


@click.group()
@_source_options
def command(config: Path | None, state: Path | None) -> None:
    """List and decide proposals. The start of an id is enough."""


@command.command("list")
@click.option("--status", type=click.Choice(_STATUSES), default="open", show_default=True)
@_json_option
@_source_options
def list_(status: str, as_json: bool, config: Path | None, state: Path | None) -> None:
    """List proposed synonyms, the largest impact first, and proposed changes to the rules."""
    ledger = _open(config, state).ledger()
    proposals, rules = (
        [row for row in rows if status in (row["status"], "all")]
        for rows in (listing.list_proposals(ledger), listing.list_rules(ledger))
    )
    if as_json:
        display.print_json({"proposals": proposals, "rules": rules})
        return
    screen = display.console()
    if proposals:
        headers = ["Id", "Field", "Value", "Synonym of?", "#Records", "Likely", "Status"]
        screen.print(display.table("Values", headers, map(_proposal_cells, proposals)))
    if rules:
        headers = ["Id", "Change", "Rule", "Broken by", "Status"]
        cells = ([r["id"], r["change"], r["rule"], f"{r['error']:.1%}", r["status"]] for r in rules)
        screen.print(display.table("Rules", headers, cells))
    if not proposals and not rules:
        screen.print("No proposals." if status == "all" else f"No {status} proposals.")


@command.command()
@click.argument("proposal", metavar="ID")
@_source_options
def show(proposal: str, config: Path | None, state: Path | None) -> None:
    """Print one proposal with its evidence, as JSON."""
    ledger = _open(config, state).ledger()
    proposal = find(ledger, proposal)
    rules = {row["id"]: row for row in listing.list_rules(ledger)}
    display.print_json(rules.get(proposal) or listing.proposal_detail(ledger, proposal))


@command.command()
@_json_option
@_source_options
def history(as_json: bool, config: Path | None, state: Path | None) -> None:
    """List the decisions, newest first, and the messages that were none."""
    rows = listing.list_history(_open(config, state).ledger())
    if as_json:
        display.print_json({"history": rows})
        return
    headers = ["Time", "Id", "Decision", "On", "By", "Why"]
    display.console().print(display.table("History", headers, map(_history_cells, rows)))


@command.command()
@config_option
def rediscover(config: Config) -> None:
    """Look in the latest source records for rules to add and to retire."""
    from ofd_stream.curation.kafka import rediscovery

    click.echo(rediscovery.summarise(*rediscovery.rediscover(config)))


def _add_decision(action: Action, done: str, summary: str) -> click.Command:
    @command.command(action, help=summary)
    @click.argument("ids", metavar="ID...", nargs=-1, required=True)
    @click.option("--by", default=_user, help="Who decides; by default, your login name.")
    @click.option("--why", default="", help="The reason, for the history.")
    @_source_options
    def decide(
        ids: tuple[str, ...],
        by: str,
        why: str,
        config: Path | None,
        state: Path | None,
        into: str | None = None,
    ) -> None:
        desk = _open(config, state)
        ledger, now = desk.ledger(), now_ms()
        choices = [Choice(proposal, action, into, by, why) for proposal in ids]
        decisions = [to_decision(ledger, choice, desk.ontology, now) for choice in choices]
        applied = desk.decide(decisions)
        for decision in decisions:
            row = listing.describe(ledger, decision.id) | {"into": decision.into}
            click.echo(f"{done} {decision.id}: {display.printable(_subject(row), 300)}")
        if isinstance(desk, StateDesk):
            click.echo("It takes effect on the next `clean --state`.", err=True)
        elif not applied:
            click.echo("Stored. It waits for `ofd-stream curate` to tell the workers.", err=True)

    return decide


def _user() -> str:
    try:
        return getpass.getuser()
    except (KeyError, OSError):  # a container's user may have no name
        return ""


def _sense(row: Json) -> str:
    return str(row["into"] or next(iter(row["synonyms"]), row["sense"]))


def _subject(row: Json) -> str:
    if "rule" in row:
        return f"{row['change']} {row['rule']}"
    return f"{row['field']} {row['value']!r} as a synonym of {_sense(row)!r}"


def _proposal_cells(row: Json) -> list[object]:
    likely = "" if row["confidence"] is None else f"{row['confidence']:.0%}"
    return [
        row["id"],
        row["field"],
        row["value"],
        _sense(row),
        row["support"],
        likely,
        row["status"],
    ]


def _history_cells(row: Json) -> list[object]:
    time = f"{datetime.fromtimestamp(row['time'] / 1000):%Y-%m-%d %H:%M:%S}"
    subject = row["fault"] or _subject(row)
    return [time, row["id"], row["action"] or "skipped", subject, row["by"], row["why"]]


_approve = _add_decision("approve", "Approved", "Accept values as synonyms, or changes to rules.")
_approve.params.append(
    click.Option(["--into"], metavar="SENSE", help="Another sense, by its id or a synonym.")
)
_add_decision("reject", "Rejected", "Have values repaired, or leave the rules as they are.")
_add_decision("undo", "Reopened", "Take back the decisions on these proposals.")
