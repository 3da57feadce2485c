"""Reading every class of a store."""

from collections.abc import Iterator
from itertools import takewhile

from ofd_stream.engine.classes import PREFIX, ClassState, decode_entry, decode_key
from ofd_stream.engine.messages import ClassKey
from ofd_stream.engine.store import ClassStore


def stored_classes(
    store: ClassStore,
) -> Iterator[tuple[tuple[str, ...], str, ClassKey, ClassState]]:
    """Yield each class's antecedent, consequent, key and state, in the order of their keys."""
    for stored_key, data in takewhile(lambda item: item[0].startswith(PREFIX), store.scan(PREFIX)):
        antecedent, key = decode_key(stored_key)
        for consequent, state in decode_entry(data).classes.items():
            yield antecedent, consequent, key, state
