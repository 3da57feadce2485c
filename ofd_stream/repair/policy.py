"""Whether an outlier is an error or may be a synonym: one weighted sum, read as log-odds.

The weights are set by reasoning, not fitted, and docs/policy.md explains them. An outlier is
presumed to be a synonym; only looking like a slip or belonging elsewhere speaks for an error, and
everything else can only speak against it. A missing value is judged like a certain slip.
"""

import math
from dataclasses import dataclass
from typing import Literal, NamedTuple

Policy = Literal["review", "repair"]

THRESHOLD = 0.8
BEST_AGREEMENT = 0.25

_PRIOR = -1.6
_SPELLING = 6.0
_HOME = 5.2
_AGREEMENT = 6.0
_THIN = 2.6
_CONTEST = 4.5
_WEAK_RULE = 10.0
_TOLERATED_OUTLIERS = 0.1


@dataclass(slots=True)
class Evidence:
    """What is known of one value in one class."""

    count: float
    """Records of the class with this value."""
    support: float
    """Records in the class's sense."""
    rival: float
    """Records with the class's most frequent outlier."""
    total: float
    missing: bool = False
    rejected: bool = False
    """A curator has said that it is no synonym."""
    spelling: float = 0.0
    """Likeness to the nearest accepted value, which is `nearest`."""
    nearest: str = ""
    home: float = 0.0
    """How surely it belongs to other classes."""
    surprise: float = 0.0
    """How much more often it recurs than errors do."""
    outlier_rate: float = 0.0
    """The share of the rule's other records that are outliers."""


class Judgement(NamedTuple):
    repair: bool
    confidence: float
    """That the value is wrong and the class's spelling right."""


def _against(evidence: Evidence, agreement: float) -> dict[str, float]:
    """Return what speaks against a repair, in log-odds."""
    lead = evidence.support - evidence.count
    # A slip shows which value was meant, so a rival matters less; unless it is the rival itself.
    rival = max(evidence.count, evidence.rival * (1 - evidence.spelling / 2))
    return {
        "recurrence": evidence.surprise,
        "agreement": -_AGREEMENT * agreement,
        "thin": _THIN / max(lead, 0.25),
        "contest": _CONTEST * min(1.0, rival / evidence.support) ** 2,
        "rule": _WEAK_RULE * max(0.0, evidence.outlier_rate - _TOLERATED_OUTLIERS),
    }


def judge(evidence: Evidence, agreement: float, policy: Policy) -> Judgement:
    """Decide on a cell. `agreement` runs from -1, when the record's other classes speak for the
    value or against the antecedent, to BEST_AGREEMENT, when they confirm the antecedent.
    """
    against = _against(evidence, agreement)
    suspicion = _suspicion(evidence)
    if policy == "repair" or evidence.missing or evidence.rejected:
        suspicion, against["recurrence"] = _SPELLING, 0.0
    confidence = _probability(_PRIOR + suspicion - sum(against.values()))

    if evidence.rejected:
        # The curator has settled all but whether the record is in the right class.
        return Judgement(agreement > -0.5, max(confidence, THRESHOLD))
    if evidence.support <= max(evidence.rival, evidence.count):
        return Judgement(False, confidence)
    return Judgement(policy == "repair" or confidence >= THRESHOLD, confidence)


def synonym_confidence(evidence: Evidence) -> float:
    """Return the confidence that a value is no error. Doubt about its class adds nothing to it."""
    return 1 - _probability(_PRIOR + _suspicion(evidence) - evidence.surprise)


def _suspicion(evidence: Evidence) -> float:
    return max(_SPELLING * evidence.spelling, _HOME * evidence.home)


def _probability(odds: float) -> float:
    return 1 / (1 + math.exp(min(-odds, 50.0)))


def reason(evidence: Evidence, agreement: float, policy: Policy, repaired: bool) -> str:
    """Return the judgement in words: the class's vote, then the term that weighed most."""
    vote = f"{_number(evidence.support)} of the class's {_number(evidence.total)} records agree"
    if not repaired:
        return f"{vote}, but {_why_kept(evidence, agreement)}"
    if evidence.missing:
        return f"{vote}, and this one had no value"
    if evidence.rejected:
        return f"{vote}, and a curator rejected this value as a synonym"
    seen = f"{vote}; this value, seen {_times(evidence.count)},"
    if _SPELLING * evidence.spelling > max(_HOME * evidence.home, _SPELLING / 3):
        return f"{seen} looks like a misspelling of {evidence.nearest[:80]!r}"
    if policy == "review" or evidence.home > 0.5:
        return f"{seen} belongs to other classes"
    return f"{seen} is outside the class's sense, and the ontology is taken as complete"


def _why_kept(evidence: Evidence, agreement: float) -> str:
    if evidence.support <= max(evidence.rival, evidence.count):
        return "another value is as frequent"
    against = _against(evidence, agreement)
    against["unlike"] = _SPELLING - _suspicion(evidence)
    return {
        "recurrence": f"this value, seen {_times(evidence.count)}, recurs more than errors do",
        "agreement": "the rest of the record speaks for this value, or against the antecedent",
        "thin": "that is too few to overrule this value",
        "contest": "another value is nearly as frequent",
        "rule": f"{evidence.outlier_rate:.0%} of the rule's records are outliers",
        "unlike": "this value neither looks like a misspelling nor belongs to another class",
    }[max(against, key=against.__getitem__)]


def _number(count: float) -> str:
    return f"{count:,.0f}" if count >= 10 or count == int(count) else f"{count:.1f}"


def _times(count: float) -> str:
    return "once" if count < 1.5 else f"{count:,.0f} times"
