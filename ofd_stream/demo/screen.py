"""What the demo prints. Every figure is counted from the pipeline's output."""

import shlex
import shutil
import sys
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from itertools import starmap
from pathlib import Path
from typing import Any

from rich.console import Console, RenderableType
from rich.padding import Padding
from rich.status import Status
from rich.table import Table
from rich.text import Text

from ofd_stream.demo.pipeline import Result
from ofd_stream.demo.shipments import FIELDS, RULES
from ofd_stream.events import OntologyEntry

_WIDEST = 100
_COLOURS = {"passed": "green", "repaired": "cyan", "pending": "yellow"}
_NAMES_SHOWN = 3
_REPAIRS_SHOWN = 4


class Screen:
    def __init__(self) -> None:
        self._console = console = Console(markup=False, emoji=False, highlight=False)
        console.width = min(console.width, _WIDEST) if console.is_terminal else _WIDEST

    def introduce(self) -> None:
        self._heading("ofd-stream demo", "bold", "cleaning a stream of shipments")
        self._rows(
            ("Rules", Text(",  ".join(RULES), "bold")),
            ("Ontology", "each country's short and official names, from ISO 3166"),
            ("Stream", "those names, local names that the ontology lacks, and some errors"),
        )
        self._console.print()

    @contextmanager
    def busy(self, text: str) -> Iterator[Status]:
        """Show a spinner, on a terminal only."""
        status = self._console.status(Text(text, "dim"), spinner="line")
        if self._console.is_terminal:
            status.start()
        try:
            yield status
        finally:
            status.stop()

    def say(self, text: str, style: str = "") -> None:
        self._indent(Text(text, style))

    def passed(self, results: Sequence[Result]) -> None:
        chosen = self._section(results, "passed", "synonyms are no errors, and stay as they are")
        names: dict[str, Counter[str]] = defaultdict(Counter)
        for result in chosen:
            names[result.record["code"]][result.record["country"]] += 1
        busiest = sorted(names, key=lambda code: -names[code].total())[:_NAMES_SHOWN]
        lists = (starmap(_counted, names[code].most_common()) for code in busiest)
        self._rows(*zip(busiest, map(Text(", ").join, lists), strict=True))

    def repaired(self, results: Sequence[Result]) -> None:
        chosen = self._section(results, "repaired", "each change comes with its reason")
        rows: list[tuple[str, RenderableType]] = []
        for result in _one_of_each_kind(chosen)[:_REPAIRS_SHOWN]:
            rows += [(result.record["code"], _change(result))]
            rows += [("", Text(result.repairs[0].reason, "dim"))]
        self._rows(*rows)

    def proposed(self, results: Sequence[Result], proposals: Iterable[Mapping[str, Any]]) -> None:
        self._section(results, "pending", "perhaps synonyms: kept, and proposed to a curator")
        self._rows(
            *(
                (
                    proposal["sense"],
                    Text.assemble(
                        _counted(proposal["value"], proposal["support"]),
                        f"  another name for {proposal['synonyms'][0]}?",
                    ),
                )
                for proposal in proposals
            )
        )

    def score(self, results: Sequence[Result]) -> None:
        cells = [
            (result.shipment.sent[name], result.record[name], result.shipment.truth[name])
            for result in results
            for name in FIELDS
        ]
        errors = sum(sent != truth for sent, _, truth in cells)
        mended = sum(sent != truth == out for sent, out, truth in cells)
        harmed = sum(sent == truth != out for sent, out, truth in cells)
        self._heading(
            "Against the truth",
            "bold",
            f"{mended} of {errors} errors repaired, {harmed} correct values changed",
        )

    def page(self, address: str, advice: str) -> None:
        self._heading("Review page", "bold", Text(address, "underline"))
        self.say(advice)

    def suggest(self, commands: Sequence[str], options: Sequence[str]) -> None:
        self.say("Or, in another terminal:")
        for command in commands:
            line = f"    {_program()} {command} {shlex.join(options)}"
            self._console.print(line, soft_wrap=True)
        self._console.print()

    def approving(self, value: str, proposal: str) -> None:
        self._heading(f"Approving {value}", "bold", f"as a curator would (proposal {proposal})")

    def effect(self, entry: OntologyEntry, before: Result, after: Result) -> None:
        """Show one shipment from before a decision, and one like it from after."""
        verb = {"open": "Reopened"}.get(entry.status, entry.status.capitalize())
        self._heading(f"{verb}: {entry.value}", "bold", "in effect with no restart")
        self._rows(("before", _fate(before, entry.field)), ("after", _fate(after, entry.field)))

    def flow(self, status: Status, counts: Counter[str]) -> None:
        parts = (Text(f"{counts[name]:,} {name}", colour) for name, colour in _COLOURS.items())
        status.update(Text.assemble("Streaming: ", Text(", ").join(parts), ". Ctrl-C stops."))

    def farewell(self) -> None:
        self._heading("Stopped", "bold", "everything that the demo started is gone")
        self.say(f"Next, a file of your own: {_program()} clean FILE -o OUT")

    def _section(self, results: Sequence[Result], status: str, meaning: str) -> list[Result]:
        chosen = [result for result in results if result.status == status]
        self._heading(f"{len(chosen):,} {status}", f"bold {_COLOURS[status]}", meaning)
        return chosen

    def _heading(self, title: str, style: str, rest: str | Text) -> None:
        self._console.print()
        self._console.print(Text.assemble((title, style), "  ", rest))

    def _rows(self, *rows: tuple[str, RenderableType]) -> None:
        grid = Table.grid(padding=(0, 2))
        grid.add_column(style="dim", no_wrap=True)
        grid.add_column(overflow="fold")
        for row in rows:
            grid.add_row(*row)
        self._indent(grid)

    def _indent(self, content: RenderableType) -> None:
        self._console.print(Padding(content, (0, 0, 0, 2), expand=False))


def _program() -> str:
    """Return what to type: `make demo` does not put the command on the PATH."""
    script = Path(sys.executable).with_name("ofd-stream")
    if shutil.which("ofd-stream") or not script.exists():
        return "ofd-stream"
    here = Path.cwd()
    return shlex.quote(str(script.relative_to(here) if script.is_relative_to(here) else script))


def _counted(value: str, count: int) -> Text:
    return Text.assemble(value, (f" ({count:,})", "dim"))


def _change(result: Result) -> Text:
    repair = result.repairs[0]
    old = str(repair.old or "(missing)")
    return Text.assemble(f"{repair.field}: ", (old, "red"), " -> ", (str(repair.new), "green"))


def _fate(result: Result, field: str) -> Text:
    record, status = result.record, result.status
    cells = _change(result) if result.repairs else f"{field}: {record[field]}"
    label = (f"{status:8}", _COLOURS[status])
    return Text.assemble(f"{record['shipment']}  {record['code']}  ", label, "  ", cells)


def _one_of_each_kind(results: Sequence[Result]) -> list[Result]:
    first: dict[str | None, Result] = {}
    for result in results:
        first.setdefault(result.shipment.error, result)
    return list(first.values())
