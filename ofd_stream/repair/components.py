"""Parts of the repair that share no candidate insertion, and so are solved one by one."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from typing import TypeVar

from ofd_stream.repair.candidates import Edit, Insertion

T = TypeVar("T")


@dataclass(frozen=True, slots=True)
class Component:
    """The best repair found for each level, that is, each number of insertions from 0."""

    changes: Sequence[int]
    """The cells changed at each level."""
    toggles: Sequence[frozenset[Insertion]]
    """The insertions that a level has and the one before has not, or the reverse."""
    edits: Sequence[Edit]
    """A level makes those whose needs it does not meet."""
    exact_edits: Sequence[Sequence[Edit]] = ()
    """From the exact solver, which may change senses between levels: each level's own edits."""

    def toggled(self, one: int, other: int) -> set[Insertion]:
        """Return the insertions that only one of two levels has."""
        different: set[Insertion] = set()
        for toggles in self.toggles[min(one, other) + 1 : max(one, other) + 1]:
            different ^= toggles
        return different

    def edits_at(self, level: int) -> Sequence[Edit]:
        if self.exact_edits:
            return self.exact_edits[level]
        inserted = self.toggled(0, level)
        return [edit for edit in self.edits if not edit.needs <= inserted]


def connected(items: Sequence[T], links: Iterable[Iterable[Hashable]]) -> list[list[T]]:
    """Group items that are joined through shared links. The order of the items is kept."""
    parent = list(range(len(items)))

    def root(item: int) -> int:
        while parent[item] != item:
            parent[item] = parent[parent[item]]
            item = parent[item]
        return item

    holder: dict[Hashable, int] = {}
    for item, own in enumerate(links):
        for link in own:
            parent[root(item)] = root(holder.setdefault(link, item))
    groups: dict[int, list[T]] = {}
    for index, member in enumerate(items):
        groups.setdefault(root(index), []).append(member)
    return list(groups.values())
