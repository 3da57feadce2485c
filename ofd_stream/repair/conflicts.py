"""A 2-approximate minimum vertex cover of the conflict graph (section 6.2 of the paper).

A vertex is a group of equal records and weighs their number. Within a class the values of the
assigned sense form one part and every other value a part of its own, and groups in different parts
conflict. So a class is a complete multipartite graph, whose edges are never listed: after one sort,
the local-ratio method takes a few steps for each outlier.
"""

from itertools import groupby

import numpy as np

from ofd_stream.repair.classes import NO_CLASS, Ids, Mask

_NO_PART = -1


def vertex_cover(weights: Ids, classes: Ids, parts: Ids) -> Mask:
    """Return the groups to repair: the outliers, except where another cover is lighter.

    `classes` and `parts` have a row for each rule and a column for each group. Part 0 is the
    assigned sense.
    """
    outliers: Mask = np.asarray((parts > 0).any(axis=0))
    if not outliers.any():
        return outliers
    # Numbering the classes of all rules in one series lets them share arrays.
    offsets = np.arange(len(classes))[:, None] * (int(classes.max()) + 1)
    classes = np.where(classes == NO_CLASS, NO_CLASS, classes + offsets)
    cover = _local_ratio(weights, classes, parts, outliers)
    _prune(cover, weights, classes, parts, outliers)
    return _lighter(outliers, cover, weights, classes)


def _local_ratio(weights: Ids, classes: Ids, parts: Ids, outliers: Mask) -> Mask:
    """Take equal weight from both ends of an edge until every edge has an end with none."""
    rules, groups = np.nonzero(np.isin(classes, classes[parts > 0]))
    of_class, of_part = classes[rules, groups], parts[rules, groups]
    order = np.lexsort((~outliers[groups], of_part, of_class))
    of_class, of_part = of_class[order], of_part[order]
    members, member_parts = groups[order].tolist(), of_part.tolist()
    starts = np.flatnonzero(np.diff(of_class, prepend=-1))
    in_sense = np.add.reduceat((of_part == 0).astype(np.int64), starts).tolist()
    ends = [*starts[1:].tolist(), len(members)]

    left: list[int] = weights.tolist()
    for start, agreeing, end in zip(starts.tolist(), in_sense, ends, strict=True):
        # The groups that still have weight all lie in one part: the pool.
        pool = members[start : start + agreeing]
        for _, places in groupby(range(start + agreeing, end), member_parts.__getitem__):
            part = [members[place] for place in places]
            for group in part:
                while left[group] and pool:
                    paid = min(left[group], left[pool[-1]])
                    left[group] -= paid
                    left[pool[-1]] -= paid
                    if not left[pool[-1]]:
                        pool.pop()
            pool = pool or [group for group in part if left[group]]
    return np.asarray(np.array(left) == 0)


def _prune(cover: Mask, weights: Ids, classes: Ids, parts: Ids, outliers: Mask) -> None:
    """Release each group that conflicts with no spared one: agreeing, then heavy groups first."""
    spared_part = np.full(int(classes.max()) + 2, _NO_PART)
    spared_part[classes[:, ~cover]] = parts[:, ~cover]
    kept: list[int] = spared_part.tolist()
    groups = np.flatnonzero(cover)
    groups = groups[np.lexsort((-weights[groups], outliers[groups]))]
    for group, ids, sides in zip(
        groups.tolist(), classes[:, groups].T.tolist(), parts[:, groups].T.tolist(), strict=True
    ):
        places = [(c, part) for c, part in zip(ids, sides, strict=True) if c != NO_CLASS]
        if all(kept[c] in (_NO_PART, part) for c, part in places):
            cover[group] = False
            for c, part in places:
                kept[c] = part


def _lighter(preferred: Mask, other: Mask, weights: Ids, classes: Ids) -> Mask:
    """Return the lighter of two covers in each connected component of their difference."""
    differing = np.flatnonzero(preferred != other)
    if not len(differing):
        return preferred
    component = connected_groups(classes[:, differing])
    gain = np.bincount(component, np.where(preferred[differing], 1, -1) * weights[differing])
    cover = preferred.copy()
    cover[differing[gain[component] > 0]] ^= True
    return cover


def connected_groups(classes: Ids) -> Ids:
    """Label the columns so that those with an id in common, other than NO_CLASS, are alike."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components

    count = classes.shape[1]
    rules, groups = np.nonzero(classes != NO_CLASS)
    size = count + int(classes.max(initial=0)) + 1
    links = (np.ones(len(groups)), (groups, count + classes[rules, groups]))
    labels = connected_components(coo_array(links, shape=(size, size)), directed=False)[1]
    return np.asarray(labels[:count], np.int64)
