"""The options of every command that reads a table file."""

import functools
from collections.abc import Callable
from typing import Any, get_args

import click

from ofd_stream.records.options import FileOptions, Format

_DELIMITERS = {"tab": "\t", "\\t": "\t", "comma": ",", "semicolon": ";", "pipe": "|", "space": " "}


def _delimiter(_context: click.Context, _option: click.Parameter, text: str | None) -> str | None:
    if text is None:
        return None
    delimiter = _DELIMITERS.get(text.lower(), text)
    if len(delimiter) != 1 or not delimiter.isascii() or delimiter in '"\r\n\0':
        raise click.BadParameter("give one ASCII character other than a quote, or 'tab'.")
    return delimiter


_OPTIONS = [
    click.option(
        "--format",
        "file_format",
        type=click.Choice(get_args(Format)),
        help="The file's format.  [default: detected]",
    ),
    click.option("--encoding", metavar="NAME", help="Such as cp1250.  [default: detected]"),
    click.option(
        "--delimiter",
        metavar="CHAR",
        callback=_delimiter,
        help="The separator of a CSV file, or 'tab'.  [default: detected]",
    ),
    click.option("--no-header", is_flag=True, help="Name the columns column1, column2, ..."),
    click.option(
        "--header-line",
        type=click.IntRange(min=1),
        metavar="N",
        help="The line or sheet row of the header.  [default: detected]",
    ),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook, by name or number."),
]


def file_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options to a command, which receives them as `file_options: FileOptions`."""

    @functools.wraps(command)
    def collect(**arguments: Any) -> Any:
        options = FileOptions(
            format=arguments.pop("file_format"),
            encoding=arguments.pop("encoding"),
            delimiter=arguments.pop("delimiter"),
            header=not arguments.pop("no_header"),
            header_line=arguments.pop("header_line"),
            sheet=arguments.pop("sheet"),
        )
        if options.header_line and not options.header:
            raise click.UsageError("--header-line and --no-header contradict each other.")
        return command(file_options=options, **arguments)

    decorated: Callable[..., Any] = collect
    for option in reversed(_OPTIONS):
        decorated = option(decorated)
    return decorated
