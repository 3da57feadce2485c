"""Which values a class forgets, so that its state stays small."""

from itertools import islice

from ofd_stream.engine.classes import ClassState
from ofd_stream.values import Value

_FADED = 0.02


def excess(state: ClassState, limit: int) -> list[Value]:
    """Return the values to drop from a class that has more than `limit`.

    Half the places go to the most frequent values. The rest go to the latest outliers, or a new
    name that arrives one record at a time could never build up a count. Some places are left free,
    so that a class under steady noise is not trimmed in every window.
    """
    counts = {**state.accepted, **state.outliers}
    ranked = sorted(counts, key=counts.__getitem__, reverse=True)
    keep = dict.fromkeys((state.spelling, *ranked[: limit // 2]))
    rest = dict.fromkeys((*reversed(state.outliers), *ranked))
    room = max(0, limit - limit // 4 - len(keep))
    keep.update(dict.fromkeys(islice((value for value in rest if value not in keep), room)))
    return [value for value in counts if value not in keep]


def faded(state: ClassState) -> list[Value]:
    """Return the values that a half-life has worn down to next to nothing."""
    counts = {**state.accepted, **state.outliers}
    return [value for value, count in counts.items() if count < _FADED and value != state.spelling]
