"""What cleaners and keepers say to each other: MessagePack arrays, led by a format version.

A request names its rules itself, so the two sides need not agree on the rule set at any moment.
"""

import zlib
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from typing import Literal, TypeAlias

import msgspec
from msgspec import Struct

from ofd_stream.errors import OfdError
from ofd_stream.values import Value

ClassKey: TypeAlias = str | tuple[str, ...]
"""The matching keys of a record's antecedent values; for one field, that key alone."""
Count: TypeAlias = int | float
"""Records. Whole unless a half-life is set."""

Weights: TypeAlias = tuple[int, int, int]
"""A value's weight at home, its weight astray, and the classes in which it is astray."""

MAX_REQUEST_BYTES = 800_000


class Counts(Struct, array_like=True, gc=False):
    """`counts[i]` records of the class `keys[classes[i]]` had `values[i]`, sorted by class.

    A count of zero asks for the class's verdict, and whether the value is an outlier there.
    """

    consequent: str
    classes: list[int]
    values: list[Value]
    counts: list[int]

    def between(self, start: int, end: int) -> slice:
        """Return the positions of the classes from `start` up to `end`."""
        return slice(bisect_left(self.classes, start), bisect_left(self.classes, end))


class Tally(Struct, array_like=True, gc=False):
    """Counts for the rules of one antecedent, which share the keys."""

    antecedent: tuple[str, ...]
    keys: list[ClassKey]
    rules: list[Counts]

    def part(self, start: int, end: int) -> "Tally":
        """Return the tally of the classes from `start` up to `end`."""
        rules = [_slice(rule, rule.between(start, end), start) for rule in self.rules]
        return Tally(self.antecedent, self.keys[start:end], rules)


class Assignment(Struct, array_like=True, gc=False):
    """A sense that refinement chose for a class."""

    antecedent: tuple[str, ...]
    consequent: str
    key: ClassKey
    sense: str


class Lookup(Struct, array_like=True, gc=False):
    """Asks how a rule holds on one partition, and where these values are at home."""

    rule: str
    outliers: list[tuple[Value, str]]
    """Values, each with the sense that it lies outside."""


class Question(Struct, array_like=True, gc=False):
    """A request's body. The keeper applies `assignments` first."""

    format: Literal[1] = 1
    now: float = 0.0
    assignments: list[Assignment] = []
    tallies: list[Tally] = []
    lookups: list[Lookup] = []


class Verdict(Struct, array_like=True, gc=False):
    """A class that has an outlier in the tally, or that was asked about."""

    key: ClassKey
    sense: str
    total: Count
    support: Count
    """Records in the sense."""
    accepted: dict[Value, Count]
    """The most frequent values in the sense, and those asked about."""
    outliers: dict[Value, Count]
    """The tally's values outside the sense, and the most frequent such values of all time."""
    displaced: Sequence[Value] = ()
    """Outliers that the class accepted until this tally."""


class Verdicts(Struct, array_like=True, gc=False):
    antecedent: tuple[str, ...]
    consequent: str
    classes: list[Verdict]


class Standing(Struct, array_like=True, gc=False):
    """One partition's answer to a lookup. The partitions' answers add up."""

    rule: str
    records: int
    outliers: int
    noise: int
    values: dict[Value, Weights]
    kin: list[tuple[Value, str, int]]


class Answer(Struct, array_like=True, gc=False):
    format: Literal[1] = 1
    verdicts: list[Verdicts] = []
    standings: list[Standing] = []


encode = msgspec.msgpack.Encoder().encode
_questions = msgspec.msgpack.Decoder(Question)
_answers = msgspec.msgpack.Decoder(Answer)
_UNREADABLE = "a {} is not of format 1 ({}). Run one release on all workers."


def read_question(body: bytes) -> Question:
    try:
        return _questions.decode(body)
    except msgspec.DecodeError as error:
        raise OfdError(_UNREADABLE.format("tally", error)) from None


def read_answer(body: bytes) -> Answer:
    try:
        return _answers.decode(body)
    except msgspec.DecodeError as error:
        raise OfdError(_UNREADABLE.format("verdict", error)) from None


def partitions_of(keys: Sequence[ClassKey], partitions: int) -> list[int]:
    """Return each class's keeper partition. Stored state depends on this: it must never change."""
    if partitions == 1:
        return [0] * len(keys)
    texts = (key if isinstance(key, str) else "\x1f".join(key) for key in keys)
    return [checksum % partitions for checksum in map(zlib.crc32, map(str.encode, texts))]


def bodies(question: Question) -> Iterator[bytes]:
    """Encode a question as one message or, if it is too large, as several in the same order."""
    body = encode(question)
    if len(body) <= MAX_REQUEST_BYTES:
        yield body
        return
    for half in _halves(question):
        yield from bodies(half)


def _halves(question: Question) -> Iterator[Question]:
    parts = [*question.assignments, *question.tallies, *question.lookups]
    if len(parts) == 1 and isinstance(only := parts[0], Tally):
        parts = [*_halve_tally(only)]
    elif len(parts) == 1 and isinstance(only, Lookup):
        asked, middle = only.outliers, len(only.outliers) // 2
        parts = [Lookup(only.rule, asked[:middle]), Lookup(only.rule, asked[middle:])]
    for half in (parts[: len(parts) // 2], parts[len(parts) // 2 :]):
        yield Question(
            now=question.now,
            assignments=[part for part in half if isinstance(part, Assignment)],
            tallies=[part for part in half if isinstance(part, Tally)],
            lookups=[part for part in half if isinstance(part, Lookup)],
        )


def _halve_tally(tally: Tally) -> Iterator[Tally]:
    """Split between classes if there are several, so that a class is judged on all its counts."""
    if len(tally.keys) > 1:
        middle = len(tally.keys) // 2
        yield from (tally.part(0, middle), tally.part(middle, len(tally.keys)))
    elif len(tally.rules) > 1:
        middle = len(tally.rules) // 2
        for rules in (tally.rules[:middle], tally.rules[middle:]):
            yield Tally(tally.antecedent, tally.keys, rules)
    else:
        middle = len(tally.rules[0].values) // 2
        for span in (slice(middle), slice(middle, None)):
            yield Tally(tally.antecedent, tally.keys, [_slice(tally.rules[0], span, 0)])


def _slice(rule: Counts, span: slice, first_class: int) -> Counts:
    classes = [index - first_class for index in rule.classes[span]]
    return Counts(rule.consequent, classes, rule.values[span], rule.counts[span])
