from itertools import combinations, product

import numpy as np

from ofd_stream.repair.conflicts import vertex_cover


def test_the_cover_covers_and_weighs_at_most_twice_the_least():
    improved = 0
    for seed in range(200):
        rng = np.random.default_rng(seed)
        shape = rng.integers(1, 4), 8
        weights, classes = rng.integers(1, 6, 8), rng.integers(-1, 3, shape)
        parts = np.where(classes < 0, 0, rng.choice([0, 0, 0, 1, 2], shape))
        edges = [
            (a, b)
            for a, b in combinations(range(8), 2)
            if any(c[a] == c[b] >= 0 and p[a] != p[b] for c, p in zip(classes, parts, strict=True))
        ]
        covers = [s for s in product((0, 1), repeat=8) if all(s[a] or s[b] for a, b in edges)]
        cover = vertex_cover(weights, classes, parts)
        outliers = weights[(parts > 0).any(axis=0)].sum()
        assert tuple(cover) in covers, seed
        assert weights[cover].sum() <= min(2 * (np.array(covers) @ weights).min(), outliers), seed
        improved += weights[cover].sum() < outliers
    assert improved


def test_the_assigned_sense_stays_on_a_tie():
    cover = vertex_cover(np.array([2, 2]), np.array([[0, 0]]), np.array([[1, 0]]))
    assert cover.tolist() == [True, False]
