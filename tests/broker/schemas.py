"""Checking real messages against the files in topics/."""

import json

import jsonschema

from topics.generate import DIRECTORY


def text_headers(message):
    return {name: (data or b"").decode(errors="replace") for name, data in message.headers() or ()}


def validate(kind, messages):
    assert messages, f"no {kind} to validate"
    name = json.loads((DIRECTORY / "topics.json").read_text())[kind]["schema"]
    validator = jsonschema.Draft202012Validator(json.loads((DIRECTORY / name).read_text()))
    for message in messages:
        validator.validate(
            text_headers(message) if "headers" in name else json.loads(message.value())
        )
