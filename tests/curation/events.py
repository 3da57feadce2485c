"""The engine's events for the class `code = US`, made to order."""

from ofd_stream.events import (
    ClassEvidence,
    Example,
    Origin,
    Proposal,
    Repair,
    Shift,
    Sighting,
    ValueCount,
    Violation,
    proposal_id,
)

NAME = "United States"
ORIGIN = Origin(topic="raw", partition=0, offset=7)


def evidence(outliers, spelling=NAME, total=100, code="US", sense=None, also=(), rule="code"):
    accepted = {spelling: total - sum(outliers.values()) - len(also), **dict.fromkeys(also, 1)}
    return ClassEvidence(
        rule=f"{rule} -> country",
        antecedent={rule: code},
        sense=sense or f"={spelling}",
        spelling=spelling,
        total=total,
        values=[
            ValueCount(value=value, count=count, accepted=value in accepted)
            for value, count in {**accepted, **outliers}.items()
        ],
    )


def proposal(value, count, confidence=0.8, candidates=(), time=1, **class_):
    seen = evidence({value: count}, **class_)
    return Proposal(
        id=proposal_id("country", str(value), seen.sense),
        time=time,
        field="country",
        value=value,
        sense=seen.sense,
        synonyms=[str(seen.spelling)],
        candidates=list(candidates),
        support=count,
        saves=count,
        confidence=confidence,
        reason=f"{value} recurs",
        classes=[Sighting(count=count, evidence=seen)],
        examples=[Example(source=ORIGIN, record={**seen.antecedent, "country": str(value)})],
    )


def repair(old, time=1, applied=True, **class_):
    seen = evidence({old: 1} if old else {}, **class_)
    return Repair(
        time=time,
        source=ORIGIN,
        field="country",
        old=old,
        new=seen.spelling,
        confidence=0.9,
        reason=f"{old} looks like a misspelling",
        applied=applied,
        evidence=seen,
    )


def violation(value, **class_):
    return Violation(time=1, field="country", value=value, evidence=evidence({value: 1}, **class_))


def shift(previous, displaced, time=2, **class_):
    return Shift(
        time=time,
        field="country",
        previous_sense=f"={previous}",
        previous_spelling=previous,
        displaced=list(displaced),
        evidence=evidence(displaced, **class_),
    )
