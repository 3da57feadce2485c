"""The levels of the lattice of antecedents, with their candidate sets (Alg. 3).

An antecedent's candidates are the consequents that every subset one field shorter has failed to
determine, so only minimal rules are tried (Opt-2) and no trivial ones (Opt-1). An antecedent with
no candidates is dropped, and with it all its supersets: that is how keys end a branch (Opt-3).
Sets of fields are rows of 64-bit words, so a table may have any width.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ofd_stream.compiled import kernel, step


class Nodes(NamedTuple):
    """Antecedents of one size, in lexicographic order, each with a set of consequents."""

    antecedents: NDArray[np.int32]
    """A row of ascending field numbers for each node."""
    consequents: NDArray[np.int64]
    """A row of words for each node."""


def pack(flags: NDArray[np.bool_]) -> NDArray[np.int64]:
    """Return the words of the set that has these flags for its fields."""
    padded = np.pad(flags, (0, -len(flags) % 64))
    return np.packbits(padded, bitorder="little").view("<i8").astype(np.int64)


def members(words: NDArray[np.int64]) -> Iterator[int]:
    """Yield the fields of one set."""
    bits = int.from_bytes(words.astype("<i8").tobytes(), "little")
    while bits:
        yield (bits & -bits).bit_length() - 1
        bits &= bits - 1


def root(width: int) -> Nodes:
    return Nodes(np.zeros((1, 0), np.int32), pack(np.ones(width, np.bool_))[None])


def next_level(
    level: Nodes, extends: NDArray[np.int64], width: int, chunk: int, prune: bool
) -> Iterator[Nodes]:
    """Yield the next level in pieces of about `chunk` nodes, each with its candidates.

    `level` holds the consequents that each antecedent failed to determine. `extends` has the
    fields that a node is extended by even if it determines them. For any other field B, X -> B
    means that XB has the classes of X, so XB is part of no minimal antecedent.
    """
    size, words = level.antecedents.shape[1], level.consequents.shape[1]
    votes, shared = np.empty(width, np.int32), np.empty((width, words), np.int64)
    subset = np.empty(size, np.int32)
    parent = 0
    while parent < len(level.antecedents):
        room = chunk + width
        out = Nodes(np.empty((room, size + 1), np.int32), np.empty((room, words), np.int64))
        parent, count = _children(level, parent, chunk, extends, prune, votes, shared, subset, out)
        yield Nodes(out.antecedents[:count], out.consequents[:count])


@kernel
def _children(
    level: Nodes,
    parent: int,
    chunk: int,
    extends: NDArray[np.int64],
    prune: bool,
    votes: NDArray[np.int32],
    shared: NDArray[np.int64],
    subset: NDArray[np.int32],
    out: Nodes,
) -> tuple[int, int]:
    """Extend parents until `chunk` children are made. Return the next parent and their number."""
    antecedents, failed = level
    size, words, width = antecedents.shape[1], failed.shape[1], len(votes)
    count, last_parent = 0, min(parent + chunk, len(antecedents))
    while parent < last_parent and count < chunk:
        first = antecedents[parent, size - 1] + 1 if size else 0
        for field in range(first, width):
            votes[field] = (failed[parent, field >> 6] | extends[field >> 6]) >> (field & 63) & 1
            for word in range(words):
                shared[field, word] = failed[parent, word]

        # The other subsets of the children are runs of the level: the parent less one field,
        # followed by the new one. A child needs the vote of each.
        alive = first < width
        for done in range(size):
            if not alive:
                break
            dropped = size - 1 - done
            for i in range(size - 1):
                subset[i] = antecedents[parent, i + (i >= dropped)]
            subset[size - 1] = first
            node = _seek(antecedents, subset, parent + 1) if done else parent + 1
            alive = False
            while node < len(antecedents) and _agreement(antecedents, node, subset) >= size - 1:
                field, lost = antecedents[node, size - 1], antecedents[parent, dropped]
                needed = (failed[node, lost >> 6] | extends[lost >> 6]) >> (lost & 63) & 1
                if needed and votes[field] == done + 1:
                    votes[field] += 1
                    alive = True
                    for word in range(words):
                        shared[field, word] &= failed[node, word]
                node += 1

        for field in range(first, width if alive else first):
            if votes[field] == size + 1:
                shared[field, field >> 6] &= ~(1 << (field & 63))
                any_candidate = 0
                for word in range(words):
                    out.consequents[count, word] = shared[field, word]
                    any_candidate |= shared[field, word]
                for i in range(size):
                    out.antecedents[count, i] = antecedents[parent, i]
                out.antecedents[count, size] = field
                if any_candidate or not prune:
                    count += 1
        parent += 1
    return parent, count


@step
def _agreement(antecedents: NDArray[np.int32], node: int, fields: NDArray[np.int32]) -> int:
    """Return how many leading fields the node shares with `fields`."""
    i = 0
    while i < len(fields) and antecedents[node, i] == fields[i]:
        i += 1
    return i


@step
def _seek(antecedents: NDArray[np.int32], fields: NDArray[np.int32], low: int) -> int:
    """Return the first node from `low` on that does not sort before `fields`."""
    high = len(antecedents)
    while low < high:
        middle = (low + high) >> 1
        i = _agreement(antecedents, middle, fields)
        if i < len(fields) and antecedents[middle, i] < fields[i]:
            low = middle + 1
        else:
            high = middle
    return low
