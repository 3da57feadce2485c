import random
from itertools import product

from ofd_stream.repair.pareto import every_point, hull_points, knee
from tests.repair.oracle import undominated


def test_combined_fronts_agree_with_enumeration():
    for seed in range(200):
        rng = random.Random(seed)
        curves = [
            [*sorted((rng.randint(1, 9) for _ in range(rng.randint(1, 3))), reverse=True), 0]
            for _ in range(rng.randint(0, 4))
        ]
        truth = undominated(
            (sum(k for k, _ in picks), sum(cost for _, cost in picks))
            for picks in product(*(list(enumerate(curve)) for curve in curves))
        )
        complete, hull = every_point(curves), hull_points(curves)
        assert [point[:2] for point in complete] == truth
        assert {point[:2] for point in hull} <= set(truth)
        assert (hull[0][:2], hull[-1][:2]) == (truth[0], truth[-1])
        for points in (complete, hull):
            levels = {}
            for point in points:
                levels.update(point.moves)
                assert sum(levels.values()) == point.insertions
                assert sum(c[levels.get(i, 0)] for i, c in enumerate(curves)) == point.changes


def test_the_knee_parts_the_insertions_that_save_much_from_the_rest():
    assert knee(every_point([[50, 0], [40, 0], *[[1, 0]] * 10])).insertions == 2
