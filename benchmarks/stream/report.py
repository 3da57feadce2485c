"""What a scenario finds, and its form in Markdown."""

import operator
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal

from benchmarks.stream.draining import Drain

MB = 1e6
_RELATIONS = {"at most": operator.le, "at least": operator.ge, "under": operator.lt}

Row = dict[str, str | float]


@dataclass(frozen=True)
class Target:
    name: str
    measured: float
    relation: Literal["at most", "at least", "under"]
    bound: float

    @property
    def met(self) -> bool:
        return _RELATIONS[self.relation](self.measured, self.bound)

    def row(self) -> Row:
        return {
            "Figure": self.name,
            "Measured": self.measured,
            "Target": f"{self.relation} {self.bound:,g}",
            "Met": "yes" if self.met else "NO",
        }


@dataclass
class Findings:
    tables: dict[str, list[Row]] = field(default_factory=dict)
    targets: list[Target] = field(default_factory=list)


def drain_rows(drains: Mapping[str, Drain]) -> list[Row]:
    """Return a row for each job, with its CPU time relative to that of the first."""
    first = next(iter(drains.values()))
    return [
        {
            "Job": label,
            "Records": drain.records,
            "CPU µs/record": drain.cpu_per_record * 1e6,
            "× first row": drain.cpu_per_record / first.cpu_per_record,
            "Records/s": drain.throughput,
            "Peak MB": drain.peak_resident / MB,
            "Changed %": 100 * drain.changed / drain.records,
            "Start-up CPU s": drain.startup_cpu,
            "Other load, cores": drain.other_load,
        }
        for label, drain in drains.items()
    ]


def markdown(title: str, rows: list[Row]) -> str:
    rule = ["---" if isinstance(cell, str) else "---:" for cell in rows[0].values()]
    lines = [rows[0].keys(), rule, *(map(_text, row.values()) for row in rows)]
    return f"### {title}\n\n" + "".join(f"| {' | '.join(cells)} |\n" for cells in lines)


def _text(cell: str | float) -> str:
    if isinstance(cell, str):
        return cell
    if isinstance(cell, int) or abs(cell) >= 100:
        return f"{cell:,.0f}"
    return f"{cell:.1f}" if abs(cell) >= 10 else f"{cell:.2f}"
