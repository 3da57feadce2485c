"""Sense assignment for all the rules of one consequent in a whole table (Algorithm 7)."""

from collections.abc import Sequence
from itertools import combinations
from typing import TypeAlias

import numpy as np

from ofd_stream.repair.assignment import best_sense, mad_sense, sense_frequencies
from ofd_stream.repair.classes import NO_CLASS, Classes, Mask, group_rows
from ofd_stream.repair.conflicts import vertex_cover
from ofd_stream.repair.refinement import refine
from ofd_stream.repair.settings import RepairSettings
from ofd_stream.values import Value

Node: TypeAlias = tuple[int, int]
"""A rule's position among those of its consequent, and one of its classes."""


def assign_senses(rules: Sequence[Classes], settings: RepairSettings) -> None:
    """Give each class of several values its initial sense, then refine the senses."""
    for classes in rules:
        for class_id in classes.mixed():
            if settings.assignment == "mad":
                classes.senses[class_id] = mad_sense(classes.counts(class_id), classes.ontology)
            else:
                classes.sense(class_id)
    if settings.theta is None or len(rules) == 1:
        return
    overlaps = _overlaps(rules)
    nodes = {node for edge in overlaps for node in edge}
    counts = {(r, c): rules[r].counts(c) for r, c in nodes}
    senses = {(r, c): rules[r].sense(c) or "" for r, c in nodes}
    moved = refine(counts, senses, overlaps, rules[0].ontology, settings.theta)
    for (r, class_id), sense in moved.items():
        rules[r].senses[class_id] = sense


def _overlaps(rules: Sequence[Classes]) -> dict[tuple[Node, Node], dict[Value, int]]:
    """Count the values of the records that each two classes share."""
    column = rules[0].column
    overlaps: dict[tuple[Node, Node], dict[Value, int]] = {}
    for a, b in combinations(range(len(rules)), 2):
        first, second = rules[a].of_row, rules[b].of_row
        shared = (first != NO_CLASS) & (second != NO_CLASS)
        triples = [first[shared], second[shared], column.codes[shared].astype(np.int64)]
        groups, firsts = group_rows(triples, int(shared.sum()))
        distinct = [ids[firsts].tolist() for ids in triples]
        for x, y, code, count in zip(*distinct, np.bincount(groups).tolist(), strict=True):
            overlaps.setdefault(((a, x), (b, y)), {})[column.cells[code] or ""] = count
    return overlaps


def rows_to_repair(rules: Sequence[Classes]) -> Mask:
    """Return a vertex cover of the conflict graph, and fit the senses to the rows it spares."""
    column = rules[0].column
    codes = column.codes.astype(np.int64)
    groups, firsts = group_rows([*(classes.of_row for classes in rules), codes], len(codes))
    members = np.stack([classes.of_row[firsts] for classes in rules])
    outside = np.stack([classes.outliers()[firsts] for classes in rules])
    cover = vertex_cover(np.bincount(groups), members, np.where(outside, codes[firsts] + 1, 0))

    for classes, ids, is_outside in zip(rules, members, outside, strict=True):
        spared = is_outside & ~cover
        spared_codes = dict(zip(ids[spared].tolist(), codes[firsts[spared]].tolist(), strict=True))
        for class_id, code in spared_codes.items():
            value = column.cells[code] or ""
            frequencies = sense_frequencies(classes.counts(class_id), classes.ontology)
            fitting = {sense: frequencies[sense] for sense in classes.ontology.senses_of(value)}
            classes.senses[class_id] = best_sense(fitting, None, classes.ontology)
        classes.open = set(np.setdiff1d(ids[cover], ids[~cover]).tolist()) - {NO_CLASS}
    return cover[groups]
