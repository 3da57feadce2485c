"""A pipeline's TOML file."""

import difflib
import os
import re
import tomllib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any, Self, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError, field_validator, model_validator
from pydantic_core import ErrorDetails

from ofd_stream.broker.settings import TopicSettings, WindowSettings, WorkerSettings
from ofd_stream.broker.topics import TOPICS
from ofd_stream.curation.settings import CurationSettings
from ofd_stream.engine.plan import Plan
from ofd_stream.engine.settings import CleaningSettings, FieldSettings
from ofd_stream.errors import InputError
from ofd_stream.ontology.loading import load_ontology
from ofd_stream.ontology.source import OntologySource
from ofd_stream.records.settings import RecordSettings
from ofd_stream.rules.parsing import parse_rules
from ofd_stream.rules.reading import read_rules
from ofd_stream.rules.rule import Rule
from ofd_stream.text import read_text

_VARIABLE = re.compile(r"\$(\$?)\{([A-Za-z_][A-Za-z0-9_]*)(?::-([^}]*))?\}")
_TOPIC_NAME = re.compile(r"[A-Za-z0-9._-]+")
_FILE_PROPERTIES = (".location", ".keytab")

_EXACTLY_ONCE = "exactly-once delivery depends on it"
_RESERVED_PROPERTIES = {
    "group.id": "the groups are named after `name`",
    "auto.offset.reset": "use worker.start_from",
    "message.max.bytes": "it follows the topics' max.message.bytes",
    **dict.fromkeys(
        (
            "acks",
            "request.required.acks",
            "enable.auto.commit",
            "enable.idempotence",
            "enable.partition.eof",
            "group.instance.id",
            "group.protocol",
            "isolation.level",
            "partition.assignment.strategy",
            "transactional.id",
        ),
        _EXACTLY_ONCE,
    ),
}


class Config(BaseModel):
    """Everything that workers and the curation app need. `load_config` makes paths absolute."""

    model_config = ConfigDict(extra="forbid", frozen=True, hide_input_in_errors=True)

    name: str = Field(max_length=180)
    source: str = Field(max_length=249)
    rules: tuple[str, ...] = ()
    rules_file: Path | None = None
    state_dir: Path = Path("state")
    kafka: dict[str, str] = Field(repr=False)
    ontologies: dict[str, tuple[OntologySource, ...]] = Field(default_factory=dict)
    fields: dict[str, FieldSettings] = Field(default_factory=dict)
    cleaning: CleaningSettings = Field(default_factory=CleaningSettings)
    records: RecordSettings = Field(default_factory=RecordSettings, repr=False)
    window: WindowSettings = WindowSettings()
    worker: WorkerSettings = WorkerSettings()
    topics: TopicSettings = TopicSettings()
    curation: CurationSettings = Field(default_factory=CurationSettings)

    @field_validator("name", "source")
    @classmethod
    def _fits_a_topic(cls, name: str) -> str:
        if not _TOPIC_NAME.fullmatch(name) or not name.strip("."):
            raise ValueError("Kafka allows only letters, digits, '.', '_' and '-' in a name")
        return name

    @field_validator("rules", mode="before")
    @classmethod
    def _rules_from_text(cls, rules: object) -> object:
        return rules.splitlines() if isinstance(rules, str) else rules

    @field_validator("kafka", mode="before")
    @classmethod
    def _properties(cls, table: object) -> object:
        if not isinstance(table, Mapping):
            return table
        properties = dict(_flatten_properties(table))
        for key in sorted(properties.keys() & cls.model_fields.keys()):
            raise ValueError(f"{key} belongs at the top of the file, before the first [section]")
        for key, reason in _RESERVED_PROPERTIES.items():
            if key in properties:
                raise ValueError(f'"{key}" cannot be set: {reason}')
        if not (properties.get("bootstrap.servers") or properties.get("metadata.broker.list")):
            raise ValueError('"bootstrap.servers" is required, such as "127.0.0.1:9092"')
        return properties

    @field_validator("ontologies", mode="before")
    @classmethod
    def _sources(cls, table: object) -> object:
        if not isinstance(table, Mapping):
            return table
        return {
            field: [
                {"path": source} if isinstance(source, str | Path) else source
                for source in (given if isinstance(given, list | tuple) else [given])
            ]
            for field, given in table.items()
        }

    @model_validator(mode="after")
    def _source_is_no_output(self) -> Self:
        if self.source in map(self.topic, TOPICS):
            raise ValueError(f"source: {self.source!r} is one of this pipeline's own topics")
        return self

    def topic(self, kind: str) -> str:
        """Return the name of one of the pipeline's topics, such as `cleaned`."""
        return f"{self.name}.{kind}"

    def read_rules(self) -> list[Rule]:
        """Return the rules of `rules` and `rules_file`. Raises InputError."""
        rules = parse_rules(self.rules)
        if self.rules_file:
            rules += read_rules(self.rules_file)
        return list(dict.fromkeys(rules))

    def plan(self) -> Plan:
        """Read the rules and ontologies, without the curators' decisions. Raises InputError."""
        ontologies = {
            name: load_ontology(
                self.ontologies.get(name, ()), self.fields.get(name, FieldSettings()).matching()
            )
            for name in {**self.ontologies, **self.fields}
        }
        return Plan(tuple(self.read_rules()), ontologies, self.cleaning)


def load_config(path: Path) -> Config:
    """Read a config. Raises InputError that names every bad key and shows no value."""
    try:
        document = tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise InputError(f"{path} is not valid TOML: {error}") from None
    faults: list[str] = []
    document = _expand(document, (), faults)
    if not faults:
        try:
            config = Config.model_validate({"kafka": {}} | document)
            parse_rules(config.rules)
            anchored: Config = _anchor(config, path.absolute().parent)
            return anchored
        except ValidationError as error:
            faults += map(_explain, error.errors())
        except InputError as error:
            faults.append(f"rules: {error}")
    raise InputError("\n".join(f"{path}: {fault}" for fault in faults))


def _flatten_properties(table: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads an unquoted `bootstrap.servers` as a table within a table."""
    for key, value in table.items():
        if isinstance(value, Mapping):
            yield from _flatten_properties(value, f"{prefix}{key}.")
        elif isinstance(value, list):
            yield prefix + key, ",".join(map(str, value))
        else:
            yield prefix + key, str(value).lower() if isinstance(value, bool) else str(value)


def _expand(node: Any, place: tuple[str, ...], faults: list[str]) -> Any:
    """Replace `${VAR}` and `${VAR:-default}` in every string; `$${VAR}` stays as `${VAR}`."""
    if isinstance(node, dict):
        return {key: _expand(item, (*place, key), faults) for key, item in node.items()}
    if isinstance(node, list):
        return [_expand(item, place, faults) for item in node]

    def substitute(match: re.Match[str]) -> str:
        escaped, name, default = match.groups()
        if escaped:
            return match.group()[1:]
        if default is None and name not in os.environ:
            faults.append(f"{_key(place)}: the environment variable {name} is not set")
        return os.environ.get(name) or default or ""

    return _VARIABLE.sub(substitute, node) if isinstance(node, str) else node


def _anchor(node: Any, directory: Path, key: str = "") -> Any:
    """Return `node` with every path in it made relative to `directory`."""
    if isinstance(node, Path):
        return directory / node.expanduser()
    if isinstance(node, BaseModel):
        return node.model_copy(update=_anchor(dict(node), directory))
    if isinstance(node, dict):
        return {name: _anchor(item, directory, name) for name, item in node.items()}
    if isinstance(node, tuple):
        return tuple(_anchor(item, directory) for item in node)
    if isinstance(node, str) and key.endswith(_FILE_PROPERTIES) and node not in ("", "probe"):
        return str(_anchor(Path(node), directory))
    return node


def _key(place: tuple[str | int, ...]) -> str:
    return ".".join(f'"{part}"' if "." in part else part for part in place if isinstance(part, str))


def _explain(fault: ErrorDetails) -> str:
    place = fault["loc"]
    if fault["type"] == "missing":
        return f"{_key(place)} is required"
    if fault["type"] == "extra_forbidden":
        return f"unknown key {_key(place)}. {_suggest(place)}"
    message = fault["msg"].removeprefix("Value error, ")
    return f"{_key(place)}: {message}" if place else message


def _suggest(place: tuple[str | int, ...]) -> str:
    section: type[BaseModel] = Config
    for part in place[:-1]:
        if field := section.model_fields.get(str(part)):
            section = _section(field.annotation) or section
    known, key = list(section.model_fields), str(place[-1])
    if near := difflib.get_close_matches(key, known, n=1, cutoff=0.75):
        return f"Did you mean {near[0]}?"
    if key in Config.model_fields:
        return "It belongs at the top of the file, before the first [section]."
    if place[0] == "ontologies":
        return (
            f"A source's keys are {', '.join(known)}. "
            'Put a dotted field name in quotes: "after.country".'
        )
    for name, field in Config.model_fields.items():
        if (other := _section(field.annotation)) and key in other.model_fields:
            return f"It belongs in [{name}]."
    return f"The keys here are {', '.join(known)}."


def _section(annotation: Any) -> type[BaseModel] | None:
    """Return the model that a section's type holds, at whatever depth."""
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section, get_args(annotation))), None)
