"""The violations and shifts of one rule that wait for the keeper's next commit."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field

from ofd_stream.engine.classes import ClassState
from ofd_stream.engine.drafts import Shift, Violation
from ofd_stream.engine.explain import ClassView, datum
from ofd_stream.engine.messages import ClassKey, Verdict
from ofd_stream.engine.verdict import verdict
from ofd_stream.rules.rule import Rule
from ofd_stream.values import Value


@dataclass(slots=True)
class _Shift:
    state: ClassState
    """As of the first shift. It is reported only if the class has expired since."""
    sense: str
    spelling: Value
    displaced: list[Value] = field(default_factory=list)


class Flags:
    def __init__(self, rule: Rule) -> None:
        self._rule = rule
        self._offences: list[tuple[Verdict, list[Value]]] = []
        self._shifts: dict[ClassKey, _Shift] = {}

    def __len__(self) -> int:
        return len(self._offences) + len(self._shifts)

    def offend(self, key: ClassKey, state: ClassState, values: list[Value]) -> None:
        """Note values that have just become outliers."""
        state.troubled = True
        self._offences.append((verdict(key, state, values), values))

    def shift(
        self,
        key: ClassKey,
        state: ClassState,
        sense: str,
        spelling: Value,
        displaced: Iterable[Value] = (),
    ) -> None:
        """Note that a class has left this sense or spelling. One commit makes one event of it."""
        self._shifts.setdefault(key, _Shift(state, sense, spelling)).displaced.extend(displaced)

    def violations(self, time: int) -> Iterator[Violation]:
        offences, self._offences = self._offences, []
        for seen, values in offences:
            view = ClassView(self._rule, seen)
            for value in values:
                yield Violation(
                    time=time,
                    field=self._rule.consequent,
                    value=datum(value),
                    evidence=view.evidence(value),
                )

    def shifts(
        self, time: int, current: Callable[[ClassKey], ClassState | None]
    ) -> Iterator[Shift]:
        shifts, self._shifts = self._shifts, {}
        for key, shift in shifts.items():
            state = current(key) or shift.state
            every = len(state.accepted) + len(state.outliers)
            displaced = [v for v in dict.fromkeys(shift.displaced) if v not in state.accepted]
            yield Shift(
                time=time,
                field=self._rule.consequent,
                previous_sense=shift.sense,
                previous_spelling=datum(shift.spelling),
                displaced=list(map(datum, displaced)),
                evidence=ClassView(self._rule, verdict(key, state, shown=every), every).evidence(),
            )
