"""A class's sense frequencies, without those that its value counts already tell.

A class keeps the frequency of its assigned sense and of each sense that has several of its values.
Any other sense has one value, and so that value's count. Those are most of a class's senses.
"""

from collections.abc import Mapping
from itertools import chain

from ofd_stream.engine.classes import ClassState
from ofd_stream.engine.messages import Count
from ofd_stream.ontology.memo import SenseMemo
from ofd_stream.values import Value


def kept_frequencies(
    counts: Mapping[Value, Count], assigned: str, senses_of: SenseMemo
) -> dict[str, Count]:
    single: dict[str, Count] = {}
    kept: dict[str, Count] = {}
    for value in sorted(counts):  # the sum of decayed counts depends on their order
        count = counts[value]
        for sense in senses_of[value]:
            if sense in single:
                kept[sense] = kept.get(sense, single[sense]) + count
            else:
                single[sense] = count
    kept.setdefault(assigned, single.get(assigned, 0))  # 0 if assigned under another ontology
    return kept


def credit(state: ClassState, counts: Mapping[Value, int], senses_of: SenseMemo) -> Count:
    """Add values that the class does not accept to its frequencies, before they are placed.

    Return the highest count among them that may be the frequency of a sense that is not kept.
    """
    frequencies, outliers = state.senses, state.outliers
    alone: Count = 0
    shares_anew = False
    added: list[Value] = []
    for value, count in counts.items():
        if not count:
            continue
        unkept = set()
        for sense in senses_of[value]:
            if sense in frequencies:
                frequencies[sense] += count
            else:
                unkept.add(sense)
        if unkept:
            before = outliers.get(value, 0)
            if before + count > alone:
                alone = before + count
            if not before and not shares_anew:
                others = map(senses_of.__getitem__, [*state.accepted, *outliers, *added])
                shares_anew = not unkept.isdisjoint(chain.from_iterable(others))
        added.append(value)
    if shares_anew:
        totals = state.accepted | outliers
        for value in added:
            totals[value] = totals.get(value, 0) + counts[value]
        state.senses = kept_frequencies(totals, state.sense, senses_of)
    return alone
