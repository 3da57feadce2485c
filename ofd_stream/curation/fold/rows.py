"""What curation stores. Cell values are `Value`s, so they keep their type and digits."""

from typing import Literal

from msgspec import Struct

from ofd_stream.curation.events import Action
from ofd_stream.events import Datum
from ofd_stream.values import Value, from_python, to_python

FORMAT = 1

Cause = Literal["approved", "rejected", "undone", "shifted"]
Rank = tuple[float, float]
"""Orders the evidence about one class, which arrives on several topics in any order."""


def to_value(datum: Datum) -> Value:
    return from_python(datum) or ""


def to_datum(value: Value) -> Datum:
    datum = to_python(value)
    return "" if datum is None else datum


class ClassView(Struct):
    """The latest that is known of a class that has had outliers."""

    rule: str
    antecedent: dict[str, str]
    field: str
    sense: str
    spelling: Value
    accepted: list[Value]
    rank: Rank
    successor: Value | None = None
    """An approved value that outnumbers the spelling. The engine shifts to it only when the class
    has another record, and that may be never."""


class Outlier(Struct, omit_defaults=True):
    """What has become of one observed value in one class."""

    value: Value | None
    repaired: bool = False
    """It was at some time taken for an error, and not just because it was rejected."""
    proposed: bool = False
    displaced: bool = False
    """It has passed unmarked, while the class had another sense."""
    written: list[Value] = []
    """What repairs wrote since the last correction."""
    passed: bool = False
    """Whether it was kept since the last correction."""
    corrected: bool = False
    target: Value | None = None
    """What the last correction wrote."""
    proposal: str | None = None
    """The proposal that counts it."""


class Tally(Struct):
    """A class's part in a proposal, with the distribution that the page draws."""

    count: float
    saves: float
    rank: Rank
    rule: str
    antecedent: dict[str, str]
    total: float
    values: list[tuple[Value, float, bool]]


class Subject(Struct):
    """An insertion that can be decided."""

    field: str
    value: Value
    sense: str


class Case(Struct):
    """What a proposal says apart from its classes."""

    subject: Subject
    time: int
    reason: str
    synonyms: list[str] = []
    confidence: float | None = None
    """None where the engine did not judge the value against this sense."""
    candidates: list[tuple[str, list[str], float]] = []
    examples: list[tuple[str, dict[str, str]]] = []


class RuleCase(Struct):
    """The fields of the latest `RuleProposal` with one id."""

    time: int
    rule: str
    change: Literal["add", "retire"]
    withdrawn: bool
    records: int
    support: float
    error: float
    synonyms: float
    example: str


class Entry(Struct, omit_defaults=True):
    """One line of the history: a decision, or with `fault` a message that was none."""

    number: int
    time: int
    id: str = ""
    action: Action | None = None
    into: str | None = None
    by: str = ""
    why: str = ""
    fault: str | None = None


class Standing(Struct):
    """The last decision with one id. `subject` is None for a rule, or until the id is proposed."""

    entry: Entry
    subject: Subject | None
    revoked: list[str]
    """Senses into which the value was approved before, and is no longer."""


class Pending(Struct):
    """A correction that waits for its offsets."""

    time: int
    rule: str
    antecedent: dict[str, str]
    field: str
    observed: Value | None
    value: Value | None
    cause: Cause
    proposal: str | None


class RecentRepair(Struct):
    time: int
    source: str
    rule: str
    antecedent: dict[str, str]
    field: str
    old: Value | None
    new: Value
    sense: str
    confidence: float
    reason: str
    applied: bool


class Activity(Struct):
    """Events counted by rule, and the latest distinct repairs."""

    violations: dict[str, int] = {}
    repairs: dict[str, int] = {}
    recent: dict[str, RecentRepair] = {}
