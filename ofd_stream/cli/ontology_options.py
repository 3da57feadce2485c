"""The options that give fields their ontologies and their matching."""

import csv
import functools
from collections.abc import Callable, Sequence
from typing import Any, get_origin

import click
from pydantic import ValidationError

from ofd_stream.errors import InputError
from ofd_stream.ontology.loading import load_ontology
from ofd_stream.ontology.senses import Ontology
from ofd_stream.ontology.source import OntologySource
from ofd_stream.values import Matching

_OPTIONS = (
    click.option(
        "--ontology",
        "ontology_files",
        multiple=True,
        metavar="FIELD=FILE",
        help="Synonyms for a field; repeat it for more files. A file's options follow its name: "
        "terms.ttl::scheme=FDA::languages=en,fr.",
    ),
    click.option("--fold-case", multiple=True, metavar="FIELD", help="Ignore case in this field."),
    click.option(
        "--fold-whitespace",
        multiple=True,
        metavar="FIELD",
        help="Ignore leading, trailing and repeated spaces in this field.",
    ),
    click.option(
        "--missing", multiple=True, metavar="FIELD=TEXT", help="Text that stands for no value."
    ),
    click.option(
        "--ancestors",
        multiple=True,
        metavar="[FIELD=]STEPS",
        help="Accept values that share an ancestor within this many is-a steps.",
    ),
)


def parse_source(text: str) -> OntologySource:
    """Parse `FILE::option=value::option=a,b`. Raises InputError."""
    path, *options = text.split("::")
    known = {name: field for name, field in OntologySource.model_fields.items() if name != "path"}
    given: dict[str, object] = {"path": path}
    if not path:
        raise InputError(f"{text!r} names no ontology file.")
    for option in options:
        name, equals, value = option.partition("=")
        name = name.replace("-", "_")
        if name not in known or not equals:
            raise InputError(
                f"{path}: {option!r} is not OPTION=VALUE. The options are {', '.join(known)}."
            )
        if get_origin(known[name].annotation) is tuple:
            items = csv.reader(value.splitlines(), skipinitialspace=True)
            given[name] = [item for line in items for item in line]
        else:
            given[name] = "\t" if value in ("tab", r"\t") and name == "delimiter" else value
    try:
        return OntologySource.model_validate(given)
    except ValidationError as error:
        faults = "; ".join(f"{fault['loc'][0]}: {fault['msg']}" for fault in error.errors())
        raise InputError(f"{path}: {faults}.") from None


def _by_field(option: str, form: str, pairs: Sequence[str]) -> dict[str, list[str]]:
    grouped: dict[str, list[str]] = {}
    for pair in pairs:
        field, equals, value = pair.partition("=")
        if not equals or not field.strip():
            raise InputError(f"{option} takes FIELD={form}, not {pair!r}.")
        grouped.setdefault(field.strip(), []).append(value)
    return grouped


def _inherit(sources: dict[str, list[OntologySource]], ancestors: Sequence[str]) -> None:
    for option in ancestors:
        field, _, steps = option.rpartition("=")
        if not steps.isdecimal() or len(steps) > 9:
            raise InputError(f"--ancestors takes STEPS or FIELD=STEPS, not {option!r}.")
        if not sources or (field and field not in sources):
            raise InputError(f"--ancestors {option} needs --ontology {field or 'FIELD'}=FILE.")
        for name in [field] if field else sources:
            sources[name] = [s.model_copy(update={"ancestors": int(steps)}) for s in sources[name]]


def ontology_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Add the options to a command, which gets `ontologies: dict[str, Ontology]`.

    A field with folding or placeholders and no file has an empty ontology with that matching.
    """

    @functools.wraps(command)
    def with_ontologies(
        *args: Any,
        ontology_files: Sequence[str],
        fold_case: Sequence[str],
        fold_whitespace: Sequence[str],
        missing: Sequence[str],
        ancestors: Sequence[str],
        **kwargs: Any,
    ) -> Any:
        files = _by_field("--ontology", "FILE", ontology_files)
        sources = {field: list(map(parse_source, texts)) for field, texts in files.items()}
        placeholders = _by_field("--missing", "TEXT", missing)
        _inherit(sources, ancestors)
        ontologies: dict[str, Ontology] = {}
        for field in dict.fromkeys((*sources, *fold_case, *fold_whitespace, *placeholders)):
            matching = Matching(
                field in fold_case, field in fold_whitespace, frozenset(placeholders.get(field, ()))
            )
            ontologies[field] = load_ontology(sources.get(field, ()), matching)
        return command(*args, ontologies=ontologies, **kwargs)

    for option in reversed(_OPTIONS):
        option(with_ontologies)
    return with_ontologies
