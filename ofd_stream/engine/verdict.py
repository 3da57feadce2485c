"""What a keeper tells of a class."""

from collections.abc import Callable, Iterable

from ofd_stream.engine.classes import ClassState
from ofd_stream.engine.explain import SHOWN, most_frequent
from ofd_stream.engine.messages import ClassKey, Verdict
from ofd_stream.values import Value


def verdict(
    key: ClassKey,
    state: ClassState,
    asked: Iterable[Value] = (),
    senses_of: Callable[[Value], tuple[str, ...]] | None = None,
    shown: int = SHOWN,
) -> Verdict:
    """Describe a class by its most frequent values and the ones asked about.

    `senses_of` judges a value that the class has not seen; such an outlier has the count 0.
    """
    accepted = most_frequent(state.accepted, 2 * shown)
    outliers = most_frequent(state.outliers, shown)
    for value in asked:
        if value in state.outliers:
            outliers[value] = state.outliers[value]
        elif value in state.accepted:
            accepted[value] = state.accepted[value]
        elif value and senses_of and state.sense not in senses_of(value):
            outliers[value] = 0
    support = sum(state.accepted.values())
    total = support + sum(state.outliers.values()) + state.forgotten
    return Verdict(key, state.sense, total, support, accepted, outliers)
