"""The value that a repair writes."""

from collections.abc import Mapping, Sequence

from ofd_stream.ontology.senses import Ontology
from ofd_stream.values import Value


def replacement(
    classes: Sequence[tuple[str, Mapping[Value, float]]], ontology: Ontology
) -> Value | None:
    """Return the value for a cell that lies in these classes, each a sense and its value counts.

    It is the spelling in all their senses that they use most, the least of equals. None means that
    they use no such spelling: one that only the ontology lists is never made up.
    """
    if len(classes) == 1:
        totals = classes[0][1]
    else:
        pooled: dict[Value, list[float]] = {}
        for _, counts in classes:
            for value, count in counts.items():
                pooled.setdefault(value, []).append(count)
        totals = {value: sum(sorted(parts)) for value, parts in pooled.items()}
    wanted = {sense for sense, _ in classes}
    best: Value | None = None
    most = 0.0
    for value, count in totals.items():
        ahead = best is None or count > most or (count == most and value < best)
        if ahead and wanted.issubset(ontology.senses_of(value)):
            best, most = value, count
    return best
