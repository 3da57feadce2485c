"""Checking candidates against witnesses, and against the rows if none refutes them (Alg. 4).

A witness is a few rows whose values of some field share no sense. It refutes every rule with that
consequent whose antecedent the rows agree on. Two rows are not always enough, as values can share
senses in pairs and still have none in common. A candidate that no witness refutes costs at most
one pass over a stripped partition. Approximate rules have no witnesses: no few rows refute them.

Hot loops index with unsigned numbers, which spares the test for negative indices.
"""

from typing import TypeAlias

import numpy as np
from numpy import uint32
from numpy.typing import NDArray

from ofd_stream.compiled import ZERO, kernel, step
from ofd_stream.discovery.lattice import Nodes
from ofd_stream.discovery.workspace import (
    PLAIN,
    Columns,
    Optimisations,
    Partitions,
    Scratch,
    Witnesses,
)

Rows: TypeAlias = NDArray[np.int32]

# Rows that are split before their classes are checked: few at first, as most candidates fail early.
_FIRST_BLOCK = 32
_LARGEST_BLOCK = 4096


@kernel
def validate(
    nodes: Nodes,
    start: int,
    quota: int,
    allowed: int,
    columns: Columns,
    partitions: Partitions,
    witnesses: Witnesses,
    scratch: Scratch,
    using: Optimisations,
) -> tuple[int, int]:
    """Clear the refuted candidates of the nodes from `start` on, until `quota` steps are spent.

    A rule holds if removing `allowed` rows makes it hold. Return the first node that is not
    done, and how many candidates were checked against rows.
    """
    antecedents, candidates = nodes
    size, words = antecedents.shape[1], candidates.shape[1]
    prefix = max(size - 1, 0)
    listed = built = ZERO  # the prefix lengths up to which witness lists and partitions are current
    steps = validated = 0
    node = start
    while node < len(antecedents) and steps < quota:
        same = 0
        while same < listed and antecedents[node, same] == antecedents[node - 1, same]:
            same += 1
        built = min(built, same) if using.share_prefixes else 0
        for depth in range(same, prefix):
            steps += _narrow(witnesses, depth, antecedents[node, depth])
        listed = prefix
        last = antecedents[node, prefix] if size else -1

        pending = ZERO
        for word in range(words):
            left = candidates[node, word]
            for i in range(witnesses.counts[prefix]):
                if not left:
                    break
                witness = witnesses.matching[prefix, i]
                agrees = witnesses.agree[witness, last >> 6] >> (last & 63) & 1
                left &= ~(witnesses.violate[witness, word] & -agrees)
            candidates[node, word] = left
            for bit in range(64 if left else 0):
                if left >> bit & 1:
                    scratch.pending[pending] = word * 64 + bit
                    pending += 1
        steps += 16 + words * witnesses.counts[prefix]
        validated += pending

        if pending:
            while built < prefix:
                steps += _refine(
                    columns, antecedents[node, built], partitions, built, scratch, using
                )
                built += 1
            steps += _check(
                candidates[node], pending, prefix, last, allowed,
                columns, partitions, witnesses, scratch, using,
            )  # fmt: skip
        node += 1
    return node, validated


@step
def _narrow(witnesses: Witnesses, depth: int, field: int) -> int:
    """List, one depth down, the witnesses that also agree on the field. Return the steps."""
    count = 0
    for i in range(witnesses.counts[depth]):
        witness = witnesses.matching[depth, i]
        witnesses.matching[depth + 1, count] = witness
        count += witnesses.agree[witness, field >> 6] >> (field & 63) & 1
    witnesses.counts[depth + 1] = count
    return int(witnesses.counts[depth])


@step
def _refine(
    columns: Columns,
    field: int,
    partitions: Partitions,
    depth: int,
    scratch: Scratch,
    using: Optimisations,
) -> int:
    """Store the product of a partition and a field one depth down. Return the steps."""
    count = partitions.classes[depth]
    partitions.classes[depth + 1] = _split(
        columns.codes[field], partitions, depth, ZERO, count, scratch, using
    )
    return int(partitions.ends[depth, count - 1]) if count else 0


@step
def _split(
    codes: Rows,
    partitions: Partitions,
    depth: int,
    first: int,
    last: int,
    scratch: Scratch,
    using: Optimisations,
) -> int:
    """Write the parts of the classes from `first` to before `last` one depth down; count them."""
    rows, bounds = partitions.rows[depth], partitions.ends[depth]
    out, ends = partitions.rows[depth + 1], partitions.ends[depth + 1]
    place, touched, keys = scratch.by_value, scratch.touched, scratch.keys
    smallest = 2 if using.strip_singletons else 1
    end = bounds[first - 1] if first else 0
    # In a loop with no branches, the cache misses of many rows overlap.
    for i in range(end, bounds[last - 1] if last else 0):
        keys[uint32(i)] = codes[uint32(rows[uint32(i)])]
    classes = filled = 0
    for parent in range(first, last):
        begin, end = end, bounds[parent]
        if end - begin == 2 and smallest == 2:
            together = keys[begin] == keys[begin + 1]
            out[filled], out[filled + 1], ends[classes] = rows[begin], rows[begin + 1], filled + 2
            filled += 2 * together
            classes += together
            continue
        distinct = 0
        for i in range(begin, end):
            key = keys[uint32(i)]
            touched[uint32(distinct)] = key
            distinct += place[key] == 0
            place[key] += 1
        if distinct < end - begin or smallest == 1:
            for i in range(distinct):
                key = touched[uint32(i)]
                kept = place[key] >= smallest
                # A single row goes to the spare place past the end, which saves a branch below.
                place[key], filled = filled if kept else len(codes), filled + kept * place[key]
                ends[uint32(classes)] = filled
                classes += kept
            for i in range(begin, end):
                key = keys[uint32(i)]
                out[uint32(place[key])] = rows[uint32(i)]
                place[key] += 1
        for i in range(distinct):
            place[touched[uint32(i)]] = 0
    return classes


@step
def _check(
    candidates: NDArray[np.int64],
    pending: int,
    depth: int,
    last: int,
    allowed: int,
    columns: Columns,
    partitions: Partitions,
    witnesses: Witnesses,
    scratch: Scratch,
    using: Optimisations,
) -> int:
    """Check the pending consequents, splitting the prefix's classes by `last` as far as needed.

    `last` is -1 for the empty antecedent. Return the steps.
    """
    for i in range(pending):
        scratch.removed[scratch.pending[i]] = 0
    parts = depth + (last >= 0)
    rows, ends = partitions.rows[parts], partitions.ends[parts]
    bounds, count = partitions.ends[depth], partitions.classes[depth]
    parent, steps, block = ZERO, 0, _FIRST_BLOCK
    while parent < count:
        first, begin = parent, bounds[parent - 1] if parent else 0
        parent += 1
        while parent < count and bounds[parent] - begin <= block:
            parent += 1
        block = min(2 * block, _LARGEST_BLOCK)
        steps += int(bounds[parent - 1] - begin) * (1 + pending)
        classes = 1
        if last >= 0:
            classes = _split(columns.codes[last], partitions, depth, first, parent, scratch, using)
        for part in range(classes):
            members = rows[ends[part - 1] if part else 0 : ends[part]]
            for i in range(pending - 1, -1, -1):
                field = scratch.pending[i]
                if candidates[field >> 6] >> (field & 63) & 1 or not using.stop_early:
                    culprits = _violation(columns, field, members, scratch, using)
                    if not culprits:
                        continue
                    if allowed:
                        scratch.removed[field] += _outliers(columns, field, members, scratch)
                        if scratch.removed[field] <= allowed:
                            continue
                    elif candidates[field >> 6] >> (field & 63) & 1 and using.witnesses:
                        found = scratch.culprits[:culprits]
                        steps += _remember(found, candidates, columns, witnesses, scratch, using)
                    candidates[field >> 6] &= ~(1 << (field & 63))
                if using.stop_early:
                    pending -= 1
                    scratch.pending[i] = scratch.pending[pending]
            if not pending:
                return steps
    return steps


@step
def _violation(
    columns: Columns, field: int, rows: Rows, scratch: Scratch, using: Optimisations
) -> int:
    """Return 0 if the rows share a sense; else how many rows in `scratch.culprits` share none."""
    codes, base = columns.codes[field], columns.sense_base[field]
    first, differing = codes[rows[0]], 1
    if base == PLAIN or using.skip_equal:
        while differing < len(rows) and codes[rows[differing]] == first:
            differing += 1
        if differing == len(rows):
            return 0
    culprits, common = scratch.culprits, scratch.common
    culprits[0] = rows[differing - 1]  # the nearest row with the first value
    if base == PLAIN:
        culprits[1] = rows[differing]
        return 2

    starts, ids = columns.sense_starts, columns.sense_ids
    count, shared = 1, starts[base + first + 1] - starts[base + first]
    for j in range(shared):
        common[j] = ids[starts[base + first] + j]
    for i in range(differing, len(rows)):
        code = codes[rows[i]]
        if code == first and using.skip_equal:
            continue
        kept = 0
        for j in range(shared):
            for k in range(starts[base + code], starts[base + code + 1]):
                if ids[k] == common[j]:
                    common[kept] = ids[k]
                    kept += 1
                    break
        if kept < shared:  # only a row that narrows the intersection is needed in the witness
            shared, culprits[count] = kept, rows[i]
            count += 1
            if not shared:
                return count
    return 0


@step
def _outliers(columns: Columns, field: int, rows: Rows, scratch: Scratch) -> int:
    """Return how many of the rows are outside the sense that covers most of them."""
    codes, base, best = columns.codes[field], columns.sense_base[field], 0
    if base == PLAIN:
        for row in rows:
            scratch.by_value[codes[row]] += 1
            best = max(best, scratch.by_value[codes[row]])
        for row in rows:
            scratch.by_value[codes[row]] = 0
        return len(rows) - best
    starts, ids = columns.sense_starts, columns.sense_ids
    for row in rows:
        for k in range(starts[base + codes[row]], starts[base + codes[row] + 1]):
            scratch.by_sense[ids[k]] += 1
            best = max(best, scratch.by_sense[ids[k]])
    for row in rows:
        for k in range(starts[base + codes[row]], starts[base + codes[row] + 1]):
            scratch.by_sense[ids[k]] = 0
    return len(rows) - best


@step
def _remember(
    found: Rows,
    candidates: NDArray[np.int64],
    columns: Columns,
    witnesses: Witnesses,
    scratch: Scratch,
    using: Optimisations,
) -> int:
    """Keep the rows as a witness if there is room, and clear the candidates that they refute."""
    witness, width = witnesses.counts[0], len(columns.codes)
    if witness == len(witnesses.agree):
        return 0
    rows = scratch.witness[: len(found)]  # `_violation` overwrites `found`
    for i in range(len(found)):
        rows[i] = found[i]
    for word in range(len(candidates)):
        agree = violate = 0
        for field in range(word * 64, min(word * 64 + 64, width)):
            equal = True
            for i in range(1, len(rows)):
                equal &= columns.codes[field, rows[i]] == columns.codes[field, rows[0]]
            if equal:
                agree |= 1 << (field & 63)
            elif columns.sense_base[field] == PLAIN or _violation(
                columns, field, rows, scratch, using
            ):
                violate |= 1 << (field & 63)
        witnesses.agree[witness, word], witnesses.violate[witness, word] = agree, violate
        candidates[word] &= ~violate
    for depth in range(len(witnesses.counts)):
        witnesses.matching[depth, witnesses.counts[depth]] = witness
        witnesses.counts[depth] += 1
    return width * len(rows)
