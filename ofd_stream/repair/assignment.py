"""A class's initial sense: maximum coverage, and the paper's MAD order (Algorithm 5).

Both cost O(v log v + v·s) for v distinct values of s senses each, and neither depends on the order
of its input.
"""

from collections.abc import Mapping
from statistics import median

from ofd_stream.ontology.senses import EMPTY, OWN, Ontology
from ofd_stream.values import Value


def sense_frequencies(counts: Mapping[Value, float], ontology: Ontology) -> dict[str, float]:
    """Return, for each sense of the class's values, the number of records that it covers."""
    frequencies: dict[str, float] = {}
    # Sorted, because decayed counts are fractions and their sum depends on the order.
    for value in sorted(counts):
        count = counts[value]
        for sense in ontology.senses_of(value):
            frequencies[sense] = frequencies.get(sense, 0) + count
    return frequencies


def best_sense(
    frequencies: Mapping[str, float], current: str | None = None, ontology: Ontology = EMPTY
) -> str:
    """Return the sense that covers the most records. `frequencies` must not be empty.

    A tie keeps `current`. Otherwise a listed sense wins over a value's own, then the one with the
    fewest synonyms in `ontology`, so that a term wins over its ancestor, then the least id.
    """
    most = max(frequencies.values())
    if current is not None and frequencies.get(current) == most:
        return current
    tied = [sense for sense, frequency in frequencies.items() if frequency == most]
    if len(tied) == 1:
        return tied[0]
    return min(tied, key=lambda s: (s.startswith(OWN), len(ontology.sense(s).synonyms), s))


def insertion_sense(sense: str, counts: Mapping[Value, float], ontology: Ontology) -> str:
    """Return the sense that should take the insertions of a class that is assigned `sense`.

    That is `sense`, unless an unlisted value has outvoted a listed sense. Adding the value to that
    sense takes one insertion, where adding the sense's values to it would take one each.
    """
    if not sense.startswith(OWN):
        return sense
    others = sense_frequencies(counts, ontology)
    others.pop(sense, None)
    runner_up = best_sense(others, None, ontology) if others else sense
    return sense if runner_up.startswith(OWN) else runner_up


def mad_sense(counts: Mapping[Value, float], ontology: Ontology) -> str:
    """Return the sense that Algorithm 5 picks. `counts` must not be empty.

    Values are ranked by how far their frequency lies from the median. Of the senses shared by the
    longest run from the top, the one that covers most records wins. A rare value lies far from the
    median too, so this can pick an error's sense.
    """
    middle = median(counts.values())
    ranked = sorted(counts, key=lambda v: (-abs(counts[v] - middle), -counts[v], v))
    shared = set(ontology.senses_of(ranked[0]))
    for value in ranked[1:]:
        narrower = shared.intersection(ontology.senses_of(value))
        if not narrower:
            break
        shared = narrower
    frequencies = sense_frequencies(counts, ontology)
    return best_sense({sense: frequencies[sense] for sense in shared}, None, ontology)
