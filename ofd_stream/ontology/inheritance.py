"""Inheritance rules as senses: values may share an ancestor within a number of is-a steps.

An ancestor takes on the synonyms of its descendants, so "share an ancestor" becomes "share a
sense" and checking, discovery and cleaning need no second code path. The cost is one entry for
each value and each of its ancestors in reach.
"""

from collections import defaultdict
from collections.abc import Iterator

from ofd_stream.errors import InputError
from ofd_stream.ontology.senses import Ontology, Sense


def with_ancestors(ontology: Ontology, steps: int) -> Ontology:
    """Return the ontology in which a value also has the senses up to `steps` above its own.

    `senses_of` lists a value's senses nearest first, so the first of several that cover a class
    equally is the most specific. Ids and preferred names stay. A parent that the ontology names
    but does not list becomes a sense. Cycles and several parents are fine.
    """
    if steps < 0:
        raise InputError(f"the number of is-a steps must be 0 or more, not {steps}")
    inherited: defaultdict[int, defaultdict[str, list[str]]] = defaultdict(
        lambda: defaultdict(list)
    )
    for sense in ontology:
        for distance, ancestor in _ancestors(ontology, sense, steps):
            inherited[distance][ancestor] += sense.synonyms
    if not inherited:
        return ontology
    additions = (
        Sense(ancestor, tuple(dict.fromkeys(synonyms)))
        for distance in sorted(inherited)
        for ancestor, synonyms in inherited[distance].items()
    )
    return Ontology([*ontology, *additions], ontology.matching)


def _ancestors(ontology: Ontology, sense: Sense, steps: int) -> Iterator[tuple[int, str]]:
    """Yield the id of each ancestor in reach once, with the length of the shortest way to it."""
    seen = {sense.id}
    generation = [sense]
    for distance in range(1, steps + 1):
        ids = dict.fromkeys(p for child in generation for p in child.parents if p not in seen)
        if not ids:
            return
        seen.update(ids)
        yield from ((distance, parent) for parent in ids)
        generation = [ontology.sense(parent) for parent in ids]
