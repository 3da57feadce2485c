"""The pipeline's topics and consumer groups. `Config.topic(kind)` gives a topic's name."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

_HOUR = 3_600_000
_FOREVER = {"cleanup.policy": "delete", "retention.ms": "-1", "retention.bytes": "-1"}
_COMPACTED = {"cleanup.policy": "compact"}
_MONTH = {"cleanup.policy": "delete", "retention.ms": str(30 * 24 * _HOUR)}
# Kafka compacts and deletes only segments that it has closed.
_SMALL_SEGMENTS = {"segment.bytes": str(128 << 20), "segment.ms": str(_HOUR)}
_BRIEF = {"cleanup.policy": "delete", "retention.ms": str(_HOUR), **_SMALL_SEGMENTS}


@dataclass(frozen=True)
class Topic:
    purpose: str
    public: bool
    partitions: Literal["source", "keepers", "one"]
    settings: Mapping[str, str]


TOPICS = {
    "cleaned": Topic(
        "Every readable source record, in its partition and order.",
        True,
        "source",
        {"message.timestamp.type": "CreateTime"},
    ),
    "dead-letters": Topic("Records that could not be read or forwarded.", True, "one", _FOREVER),
    "repairs": Topic("Each changed cell, with its evidence.", True, "keepers", _MONTH),
    "violations": Topic("Each value that left a class with no common sense.", True, "one", _MONTH),
    # Not compacted: a proposal's events each carry some of its classes.
    "review": Topic("Values that may be synonyms.", True, "one", _FOREVER),
    "decisions": Topic("What curators decided, in order.", True, "one", _FOREVER),
    "ontology": Topic("The standing decision on each proposal.", True, "one", _COMPACTED),
    "rules": Topic("The standing decision on each rule.", True, "one", _COMPACTED),
    "corrections": Topic("Earlier output that has become stale.", True, "one", _FOREVER),
    "rule-review": Topic("Rules proposed for adding or retiring.", False, "one", _COMPACTED),
    "shifts": Topic("Classes that changed their sense or spelling.", False, "one", _FOREVER),
    # A tally lost to retention would never be counted, so keepers delete what they have committed.
    "tallies": Topic("Requests to keepers.", False, "keepers", _FOREVER | _SMALL_SEGMENTS),
    "verdicts": Topic("Keepers' replies.", False, "keepers", _BRIEF),
    "changelog": Topic(
        "The class state, from which a keeper's store is restored.",
        False,
        "keepers",
        _COMPACTED | _SMALL_SEGMENTS | {"delete.retention.ms": str(7 * 24 * _HOUR)},
    ),
    "reports": Topic("Each worker's counts, for `status`.", False, "one", _BRIEF),
}

INHERITED = ("cleanup.policy", "retention.ms", "retention.bytes")
"""The settings that `cleaned` takes from the source."""


def cleaner_group(name: str) -> str:
    """Return the group whose offsets say how far the source has been cleaned."""
    return f"{name}.cleaner"


def keeper_group(name: str) -> str:
    """Return the group whose offsets say how far the tallies have been counted."""
    return f"{name}.keeper"


def curation_group(name: str) -> str:
    return f"{name}.curation"
