"""FastOFD (Alg. 2): every minimal rule that holds, exactly or after removing a share of the rows.

The lattice of antecedents is walked level by level. The work is exponential in the number of
fields at worst, as is the answer, and linear in the rows. Missing values equal one another here,
as in other FD miners. Importing this module loads numba.
"""

import functools
import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from ofd_stream.compiled import explaining_the_wait
from ofd_stream.discovery.budget import UNTIMED, Budget, Exhausted, Level, Meter
from ofd_stream.discovery.fields import Field, encode_table
from ofd_stream.discovery.lattice import Nodes, members, next_level, pack, root
from ofd_stream.discovery.validation import validate
from ofd_stream.discovery.workspace import ALL, Optimisations, Workspace, bytes_needed, words
from ofd_stream.errors import InputError
from ofd_stream.ontology.senses import Ontology
from ofd_stream.rules.rule import Rule
from ofd_stream.table import Table
from ofd_stream.values import OPAQUE

_STEPS_BETWEEN_CLOCK_READINGS = 50_000_000
_MAX_WITNESSES = 1 << 21
_MAX_CHUNK = 1 << 15


@dataclass(frozen=True, slots=True)
class Discovery:
    """The rules of the finished levels. They are kept packed, as there may be millions."""

    levels: list[Level]
    stopped: str | None
    """Why the search ended early, if it did."""
    _names: Sequence[str]
    _found: list[Nodes]

    def __len__(self) -> int:
        return sum(level.rules for level in self.levels)

    def __iter__(self) -> Iterator[Rule]:
        """Yield the rules, shorter antecedents first."""
        names = self._names
        for nodes in self._found:
            for antecedent, consequents in zip(*nodes, strict=True):
                left = tuple(names[field] for field in antecedent.tolist())
                yield from (Rule(left, names[field]) for field in members(consequents))


def minimal_rules(
    table: Table,
    ontologies: Mapping[str, Ontology],
    *,
    max_error: float = 0.0,
    max_antecedent: int | None = None,
    budget: Budget = UNTIMED,
    optimisations: Optimisations = ALL,
) -> Discovery:
    """Find the minimal rules that hold after removing at most the share `max_error` of rows."""
    if not 0 <= max_error < 1:
        raise InputError(f"the error must be a share from 0 to below 1, not {max_error}")
    _load_kernels()
    meter = Meter(budget)
    # Fields with many values come first: prefixes then have small stripped partitions.
    fields = sorted(_readable_fields(table, ontologies), key=lambda field: -len(field.values))
    sizes = len(fields) if max_antecedent is None else min(max_antecedent + 1, len(fields))
    levels: list[Level] = []
    found: list[Nodes] = []
    stopped = None
    try:
        if fields:
            # The margin is for products such as 0.29 * 100, which is just under 29.
            allowed = math.floor(max_error * len(fields[0].codes) + 1e-9)
            search = _Search(fields, allowed, meter, optimisations)
            while len(levels) < sizes and not search.finished:
                level, rules = search.level(len(levels), last=len(levels) == sizes - 1)
                levels += [level] if level.antecedents else []
                found += rules
    except Exhausted as exhausted:
        stopped = exhausted.explain(len(levels))
    return Discovery(levels, stopped, [field.name for field in fields], found)


@functools.cache
def _load_kernels() -> None:
    """Search a tiny table, so that compilation is not charged to a budget."""
    fields = encode_table(Table.from_rows(["a", "b"], [("1", "1"), ("2", "2")]), {})
    search = _Search(fields, 0, Meter(UNTIMED), ALL)
    with explaining_the_wait():
        search.level(0, last=False)
        search.level(1, last=True)


def _readable_fields(table: Table, ontologies: Mapping[str, Ontology]) -> list[Field]:
    """Leave out unreadable records and fields of arrays, which would pass for missing values."""
    unreadable = np.ones(table.rows, np.bool_)
    readable = {}
    for name, column in table.columns.items():
        opaque = column.cells.index(OPAQUE) if OPAQUE in column.cells else -1
        unreadable &= column.codes == opaque
        if opaque < 0 or any(cell and cell != OPAQUE for cell in column.cells):
            readable[name] = column
    fields = encode_table(Table(readable, table.rows), ontologies)
    if unreadable.any():
        return [replace(field, codes=field.codes[~unreadable]) for field in fields]
    return fields


class _Search:
    def __init__(
        self, fields: Sequence[Field], allowed: int, meter: Meter, using: Optimisations
    ) -> None:
        self.finished = False
        self._fields, self._allowed, self._meter, self._using = fields, allowed, meter, using
        # With no room for more witnesses the search is slower, and as right.
        share = meter.budget.memory // (words(len(fields)) * 1024)
        self._witnesses = min(share, _MAX_WITNESSES) if using.witnesses and not allowed else 0
        self._chunk = max(1, min(share, _MAX_CHUNK))
        self._kept_bytes = 0
        self._check_memory(0, 0)
        self._workspace = Workspace(fields, self._witnesses)
        self._level = root(len(fields))
        self._everything = self._level.consequents[0].copy()
        # Only a plain, exact X -> B leaves the classes of X as they are when B is added.
        inexact = bool(allowed) or not using.skip_implied
        self._extends = pack(np.array([inexact or field.senses is not None for field in fields]))

    def level(self, size: int, last: bool) -> tuple[Level, list[Nodes]]:
        """Return the rules with antecedents of the next size. Raises Exhausted."""
        self._check_memory(size, 0)
        self._workspace.prepare(size)
        prune = self._using.skip_implied
        below = next_level(self._level, self._extends, len(self._fields), self._chunk, prune)
        found, surviving = [], []
        antecedents = candidates = validated = rules = surviving_bytes = 0
        for nodes in below if size else [self._level]:
            holding, checked = self._validate(nodes)
            failing = Nodes(nodes.antecedents, nodes.consequents & ~holding)
            found.append(_not_empty(Nodes(nodes.antecedents, holding)))
            self._kept_bytes += _bytes(found[-1])
            if not last:
                surviving.append(_not_empty(failing) if prune else failing)
                surviving_bytes += _bytes(surviving[-1])
            # Joining the survivors copies them.
            self._check_memory(size, _bytes(self._level) + 2 * surviving_bytes)
            antecedents += len(holding)
            candidates += _count(nodes.consequents)
            validated += checked
            rules += _count(holding)
        self.finished = not any(len(nodes.antecedents) for nodes in surviving)
        if not self.finished:
            self._level = Nodes(*map(np.concatenate, zip(*surviving, strict=True)))
        return Level(size, antecedents, candidates, validated, rules, self._meter.lap()), found

    def _validate(self, nodes: Nodes) -> tuple[NDArray[np.int64], int]:
        """Return the candidates that hold, and how many were checked against rows."""
        tried = Nodes(nodes.antecedents, self._to_try(nodes))
        space = self._workspace
        quota = _STEPS_BETWEEN_CLOCK_READINGS + 20 * len(self._fields[0].codes)
        done = validated = 0
        self._meter.check_time()
        while done < len(nodes.antecedents):
            done, checked = validate(
                tried, done, quota, self._allowed,
                space.columns, space.partitions, space.witnesses, space.scratch, self._using,
            )  # fmt: skip
            validated += checked
            self._meter.check_time()
        return tried.consequents & nodes.consequents, validated

    def _to_try(self, nodes: Nodes) -> NDArray[np.int64]:
        """Return the candidates, and the needless ones that Opt-1 and Opt-2 would have spared."""
        tried = nodes.consequents.copy()
        if self._using.skip_trivial and self._using.skip_implied:
            return tried
        trivial = np.zeros_like(tried)
        for fields in nodes.antecedents.T.astype(np.int64):
            trivial[np.arange(len(fields)), fields >> 6] |= 1 << (fields & 63)
        if not self._using.skip_implied:
            tried = self._everything & ~trivial
        return tried if self._using.skip_trivial else tried | trivial

    def _check_memory(self, size: int, lattice_bytes: int) -> None:
        width = len(self._fields)
        chunk_bytes = 4 * (self._chunk + width) * (4 * size + 16 * words(width) + 8)
        fixed = bytes_needed(self._fields, self._witnesses, size) + chunk_bytes
        self._meter.check_memory(fixed + self._kept_bytes + lattice_bytes)


def _not_empty(nodes: Nodes) -> Nodes:
    wanted = nodes.consequents.any(axis=1)
    return Nodes(nodes.antecedents[wanted], nodes.consequents[wanted])


def _bytes(nodes: Nodes) -> int:
    return nodes.antecedents.nbytes + nodes.consequents.nbytes + 400


def _count(sets: NDArray[np.int64]) -> int:
    return int(np.bitwise_count(sets.view(np.uint64)).sum())
