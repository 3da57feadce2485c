"""Showing results in a terminal. Data is printed as text, never as markup or escape codes."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import click
import msgspec
from rich import box
from rich.console import Console
from rich.progress import Progress
from rich.table import Table
from rich.text import Text

_PIPE_WIDTH = 160


def console(stderr: bool = False) -> Console:
    terminal = Console(stderr=stderr).is_terminal
    width = None if terminal else _PIPE_WIDTH
    return Console(stderr=stderr, markup=False, emoji=False, highlight=False, width=width)


def printable(item: object, limit: int = 60) -> str:
    """Return a value on one line, shortened, with control characters escaped."""
    text = str(item)
    if len(text) > limit:
        text = text[: limit - 1] + "…"
    return "".join(c if c.isprintable() else c.encode("unicode_escape").decode() for c in text)


def table(title: str, headers: Sequence[str], rows: Iterable[Sequence[object]]) -> Table:
    """Lay out rows. A header that starts with `#` is that of a column of counts."""
    grid = Table(
        title=Text(title, "bold"), title_justify="left", box=box.SIMPLE_HEAD, min_width=len(title)
    )
    for header in headers:
        grid.add_column(
            header.lstrip("#"), justify="right" if "#" in header else "left", overflow="fold"
        )
    for row in rows:
        cells = zip(headers, row, strict=True)
        grid.add_row(*(f"{c:,}" if "#" in h else Text(printable(c, 200)) for h, c in cells))
    return grid


def print_json(document: object) -> None:
    encoder = msgspec.json.Encoder(enc_hook=vars, decimal_format="number")
    click.echo(msgspec.json.format(encoder.encode(document)))


def warn_unreadable(name: str, count: int, first: Sequence[Mapping[str, Any]], fate: str) -> None:
    for letter in first:
        place = f"line {letter['line']}" if letter["line"] else f"record {letter['record']}"
        click.echo(f"warning: {name}, {place}: {printable(letter['reason'], 300)}", err=True)
    if count:
        click.echo(f"warning: unreadable records: {count:,}; {fate}.", err=True)


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[float], None]]:
    """Yield a function that takes the share done. The bar shows only on a terminal."""
    screen = console(stderr=True)
    with Progress(
        console=screen, transient=True, redirect_stdout=False, disable=not screen.is_terminal
    ) as bar:
        task = bar.add_task(label, total=1)
        yield lambda share: bar.update(task, completed=share)
