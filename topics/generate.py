"""Writes this directory from the code: `python topics/generate.py`."""

import json
from pathlib import Path

from ofd_stream.broker.reports import Report
from ofd_stream.broker.topics import INHERITED, TOPICS
from ofd_stream.curation.events import Correction, Decision, RuleProposal
from ofd_stream.events import OntologyEntry, Proposal, Repair, RuleEntry, Shift, Violation

DIRECTORY = Path(__file__).parent
DIALECT = "https://json-schema.org/draft/2020-12/schema"

EVENTS = {
    "repairs": Repair,
    "violations": Violation,
    "review": Proposal,
    "decisions": Decision,
    "ontology": OntologyEntry,
    "rules": RuleEntry,
    "corrections": Correction,
    "rule-review": RuleProposal,
    "shifts": Shift,
    "reports": Report,
}

_DIGITS = {"type": "string", "pattern": "^[0-9]+$"}


def _json_text(description: str) -> dict[str, str]:
    return {"type": "string", "contentMediaType": "application/json", "description": description}


# These topics carry the producers' own bytes, so what is ours is in the headers.
HEADERS = {
    "cleaned": {
        "description": "The headers added to a marked record, as text. Others get none.",
        "properties": {
            "ofd-status": {"enum": ["repaired", "pending"]},
            "ofd-source-offset": _DIGITS,
            "ofd-pending": _json_text("A list of the fields that break a rule and were kept."),
            "ofd-original": _json_text("An object: each repaired field's value in the source."),
        },
        "dependentRequired": {
            "ofd-status": ["ofd-source-offset"],
            "ofd-pending": ["ofd-status"],
            "ofd-original": ["ofd-status"],
        },
    },
    "dead-letters": {
        "description": "The headers added to a dead letter, as text.",
        "properties": {
            "ofd-format": {"const": "1"},
            "ofd-code": {"type": "string"},
            "ofd-reason": {"type": "string"},
            "ofd-source-topic": {"type": "string"},
            "ofd-source-partition": _DIGITS,
            "ofd-source-offset": _DIGITS,
            "ofd-source-end-offset": _DIGITS,
            "ofd-source-timestamp": {"type": "string", "pattern": "^-?[0-9]+$"},
            "ofd-part": {"type": "string", "pattern": "^[0-9]+/[0-9]+$"},
        },
        "required": [
            "ofd-format",
            "ofd-code",
            "ofd-reason",
            "ofd-source-topic",
            "ofd-source-partition",
            "ofd-source-offset",
        ],
    },
}


def files() -> dict[str, str]:
    """Return each file's name and text."""
    documents = {f"{kind}.schema.json": event.model_json_schema() for kind, event in EVENTS.items()}
    for kind, schema in HEADERS.items():
        names = {"anyOf": [{"enum": list(schema["properties"])}, {"not": {"pattern": "^ofd-"}}]}
        documents[f"{kind}.headers.schema.json"] = {
            "type": "object",
            **schema,
            "propertyNames": names,
        }
    documents = {name: {"$schema": DIALECT, **schema} for name, schema in documents.items()}
    documents["topics.json"] = {
        kind: {
            "purpose": topic.purpose,
            "public": topic.public,
            "partitions": topic.partitions,
            "settings": dict(topic.settings),
            "settings_from_source": list(INHERITED) if kind == "cleaned" else [],
            "schema": next((name for name in documents if name.startswith(f"{kind}.")), None),
        }
        for kind, topic in TOPICS.items()
    }
    return {name: json.dumps(document, indent=2) + "\n" for name, document in documents.items()}


if __name__ == "__main__":
    for name, text in files().items():
        (DIRECTORY / name).write_text(text)
