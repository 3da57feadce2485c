"""The Pareto front of the whole repair, from those of its components.

Each point takes one level from every component. Up to 2,000 insertions, dynamic programming finds
the best combination for every number of them. That is quadratic, so beyond it the components'
convex hulls are merged by slope: each point is still the best combination of its size, and only
those that lie above the hull of the whole are left out.
"""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

_LONGEST_COMPLETE_FRONT = 2_000


class Point(NamedTuple):
    insertions: int
    changes: int
    moves: Sequence[tuple[int, int]]
    """(component, level) wherever the level is not that of the point before."""


def combine(curves: Sequence[Sequence[int]]) -> list[Point]:
    """Return the front by rising insertions. `curves[c][k]`: component c's changes at level k."""
    if sum(len(curve) - 1 for curve in curves) <= _LONGEST_COMPLETE_FRONT:
        return every_point(curves)
    return hull_points(curves)


def every_point(curves: Sequence[Sequence[int]]) -> list[Point]:
    least = np.zeros(1, np.int64)
    taken = []
    for curve in curves:
        extended = np.full(len(least) + len(curve) - 1, np.iinfo(np.int64).max)
        levels = np.zeros(len(extended), np.int16)
        for level, changes in enumerate(curve):
            span = slice(level, level + len(least))
            better = least + changes < extended[span]
            extended[span][better] = least[better] + changes
            levels[span][better] = level
        least = extended
        taken.append(levels)

    sizes = np.flatnonzero(np.diff(np.minimum.accumulate(least), prepend=least[0] + 1) < 0)
    moves: list[list[tuple[int, int]]] = [[] for _ in sizes]
    remaining = sizes.copy()
    for component in reversed(range(len(curves))):
        levels = taken[component][remaining]
        remaining -= levels
        for point in np.flatnonzero(np.diff(levels, prepend=0)).tolist():
            moves[point].append((component, int(levels[point])))
    return [Point(int(k), int(least[k]), moved) for k, moved in zip(sizes, moves, strict=True)]


def hull_points(curves: Sequence[Sequence[int]]) -> list[Point]:
    steps = [
        ((curve[end] - curve[start]) / (end - start), component, start, end)
        for component, curve in enumerate(curves)
        for start, end in pairwise(_lower_hull(curve))
        if curve[end] < curve[start]
    ]
    points = [Point(0, sum(curve[0] for curve in curves), ())]
    for _, component, start, end in sorted(steps):
        last, curve = points[-1], curves[component]
        changes = last.changes + curve[end] - curve[start]
        points.append(Point(last.insertions + end - start, changes, ((component, end),)))
    return points


def _lower_hull(curve: Sequence[int]) -> list[int]:
    """Return the levels on the lower convex hull, those along its edges included."""
    hull: list[int] = []
    for level, changes in enumerate(curve):
        while len(hull) > 1:
            a, b = hull[-2:]
            if (curve[b] - curve[a]) * (level - a) <= (changes - curve[a]) * (b - a):
                break
            hull.pop()
        hull.append(level)
    return hull


def knee(points: Sequence[Point]) -> Point:
    """Return the point after which insertions save less than they do on average over the front."""
    width = points[-1].insertions - points[0].insertions
    height = points[0].changes - points[-1].changes
    return min(points, key=lambda point: point.changes * width + point.insertions * height)
