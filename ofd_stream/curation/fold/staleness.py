"""Whether the output for one value in one class is stale, and what it should be instead.

This compares states and not events, so it does not matter in which order the repairs, shifts and
decisions arrived, nor how often.
"""

from ofd_stream.curation.fold.context import Context
from ofd_stream.curation.fold.decisions import Verdict
from ofd_stream.curation.fold.rows import ClassView, Outlier


def needs_correction(
    context: Context, view: ClassView, outlier: Outlier, verdict: Verdict, decided: bool
) -> bool:
    """Tell whether earlier records differ from `should_be_kept`'s answer.

    `decided` says that a decision on the value has just changed.
    """
    if context.cleaning.observe_only:
        return False
    target = outlier.value if should_be_kept(context, outlier, verdict) else view.spelling
    miswritten = any(value != target for value in outlier.written)
    miscorrected = outlier.corrected and outlier.target != target
    if verdict.kind in ("accepted", "approved"):
        return miswritten or miscorrected
    if context.drifts:
        # What was written under an earlier sense was right in its time.
        if outlier.displaced:
            return False
        miswritten, miscorrected = False, miscorrected and decided
    if _is_error(context, outlier, verdict):
        return miswritten or miscorrected or outlier.passed or not outlier.corrected
    # Nobody has decided. Repairs stand as long as they wrote the class's spelling.
    misaimed = miswritten and any(value != view.spelling for value in outlier.written)
    return misaimed or miscorrected


def should_be_kept(context: Context, outlier: Outlier, verdict: Verdict) -> bool:
    """Tell whether a correction restores the observed value, or writes the class's spelling."""
    if verdict.kind in ("accepted", "approved"):
        return True
    if _is_error(context, outlier, verdict):
        return False
    # One correction covers repaired and kept records alike, so in doubt it overwrites nothing.
    return outlier.proposed or outlier.displaced or not outlier.repaired


def awaits_review(context: Context, outlier: Outlier, verdict: Verdict) -> bool:
    if verdict.kind != "open":
        return False
    in_doubt = context.cleaning.policy == "review" and not context.drifts
    return outlier.proposed or (outlier.displaced and in_doubt)


def _is_error(context: Context, outlier: Outlier, verdict: Verdict) -> bool:
    return verdict.kind == "rejected" or (outlier.displaced and context.cleaning.policy == "repair")
