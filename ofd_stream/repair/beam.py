"""Ontology repair by beam search (Algorithm 8), within one component.

Level k of the lattice holds sets of k insertions. The b that save the most cell changes are
expanded. An edit can need several insertions, so sets that save alike are ranked by how near they
come to saving more. With w candidates this costs O(b·w²), and O(w log w) for b = 1.
"""

import heapq
import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from ofd_stream.repair.candidates import Edit, Insertion
from ofd_stream.repair.components import Component

_MOST_WORK = 2_000_000
"""The bound on b·w² that narrows the beam in a large component."""
_SCALE = 720_720
"""Divisible by 1 to 16, so that shares of an edit are whole numbers and add up exactly."""


class _Trail(NamedTuple):
    """A set of candidates as a linked list, which shares its tail with its parent's."""

    last: int
    before: "_Trail | None"


@dataclass(slots=True)
class _Node:
    trail: _Trail | None
    chosen: int
    """The set as bits, by which two paths to one set are told to be the same."""
    saved: int
    lacking: list[int]
    """For each edit, how many of its needs are unmet."""
    gains: list[int]
    """For each candidate, the cells that it would save at once."""
    shares: list[int]
    """For each candidate, its share of every edit that needs it."""
    queue: list[tuple[int, int, int]]
    """A heap of (-gain, -share, candidate), stale entries included."""

    def best(self, count: int) -> list[tuple[int, int, int]]:
        found: list[tuple[int, int, int]] = []
        while self.queue and len(found) < count:
            entry = gain, share, candidate = heapq.heappop(self.queue)
            fresh = (-gain, -share) == (self.gains[candidate], self.shares[candidate])
            if fresh and entry not in found[-1:]:
                found.append(entry)
        for entry in found:
            heapq.heappush(self.queue, entry)
        return found

    def copy(self) -> "_Node":
        lists = self.lacking[:], self.gains[:], self.shares[:], self.queue[:]
        return _Node(self.trail, self.chosen, self.saved, *lists)


class _Lattice:
    def __init__(self, edits: Sequence[Edit]) -> None:
        cells: dict[frozenset[Insertion], int] = {}
        for edit in edits:
            cells[edit.needs] = cells.get(edit.needs, 0) + edit.cells
        self.candidates = sorted({insertion for needs in cells for insertion in needs})
        number = {insertion: index for index, insertion in enumerate(self.candidates)}
        self.cells = list(cells.values())
        self.needs = [[number[insertion] for insertion in needs] for needs in cells]
        self.needed_by: list[list[int]] = [[] for _ in self.candidates]
        for edit_number, needs in enumerate(self.needs):
            for candidate in needs:
                self.needed_by[candidate].append(edit_number)

    def root(self) -> _Node:
        gains, shares = [0] * len(self.candidates), [0] * len(self.candidates)
        for cells, needs in zip(self.cells, self.needs, strict=True):
            for candidate in needs:
                gains[candidate] += cells if len(needs) == 1 else 0
                shares[candidate] += cells * _SCALE // len(needs)
        queue = sorted((-gains[c], -shares[c], c) for c in range(len(gains)))
        return _Node(None, 0, 0, [len(needs) for needs in self.needs], gains, shares, queue)

    def insert(self, node: _Node, candidate: int) -> _Node:
        """Add the candidate to the node, in place."""
        node.trail = _Trail(candidate, node.trail)
        node.chosen |= 1 << candidate
        node.saved += node.gains[candidate]
        node.gains[candidate] = -1
        for edit in self.needed_by[candidate]:
            lacking = node.lacking[edit] = node.lacking[edit] - 1
            scaled = self.cells[edit] * _SCALE
            for other in self.needs[edit]:
                if node.gains[other] >= 0:
                    node.gains[other] += self.cells[edit] if lacking == 1 else 0
                    node.shares[other] += scaled // lacking - scaled // (lacking + 1)
                    heapq.heappush(node.queue, (-node.gains[other], -node.shares[other], other))
        return node

    def expand(self, beam: Sequence[_Node], width: int) -> list[_Node]:
        ranked = sorted(
            (gain - node.saved, share, candidate, parent)
            for parent, node in enumerate(beam)
            for gain, share, candidate in node.best(width)
        )
        children: dict[int, _Node] = {}
        for _, _, candidate, parent in ranked:
            node = beam[parent]
            if (chosen := node.chosen | 1 << candidate) not in children:
                children[chosen] = self.insert(node.copy() if width > 1 else node, candidate)
                if len(children) == width:
                    break
        return list(children.values())


def beam_search(edits: Sequence[Edit], beam: int | Literal["auto"]) -> Component:
    """Return the best set of insertions found for each size, up to one that saves every edit."""
    total = sum(edit.cells for edit in edits)
    if len(edits[0].needs) == 1 and all(edit.needs == edits[0].needs for edit in edits):
        return Component((total, 0), (frozenset(), edits[0].needs), edits)
    lattice = _Lattice(edits)
    size = len(lattice.candidates)
    width = int(size / math.e) if beam == "auto" else beam
    width = max(1, min(width, _MOST_WORK // size**2))

    nodes = [lattice.root()]
    changes, toggles = [total], [frozenset[Insertion]()]
    for _ in range(size):
        before = nodes[0].trail
        nodes = lattice.expand(nodes, width)
        changes.append(total - nodes[0].saved)
        toggles.append(frozenset(lattice.candidates[c] for c in _toggled(before, nodes[0].trail)))
    return Component(changes, toggles, edits)


def _toggled(shorter: _Trail | None, longer: _Trail | None) -> set[int]:
    """Return the symmetric difference of two trails, of which one is a step longer."""
    assert longer is not None
    different, longer = {longer.last}, longer.before
    while shorter and longer and shorter is not longer:
        different ^= {shorter.last} ^ {longer.last}
        shorter, longer = shorter.before, longer.before
    return different
