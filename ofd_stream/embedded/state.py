"""A `--state` directory: the classes in RocksDB, and a journal that stands in for the topics.

A run works on a copy of the classes, which replaces them only when the run has succeeded. A run
that fails therefore counts nothing, and can simply be repeated.
"""

import fcntl
import io
import json
import shutil
from collections.abc import Iterable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel
from pydantic_core import to_json

from ofd_stream.disk import replacing
from ofd_stream.embedded import journal
from ofd_stream.engine.plan import Plan
from ofd_stream.engine.settings import FieldSettings
from ofd_stream.engine.store import ClassStore
from ofd_stream.errors import InputError
from ofd_stream.rules.reading import read_rules
from ofd_stream.rules.rule import Rule

FORMAT = 1
_Model = TypeVar("_Model", bound=BaseModel)


class StateDirectory:
    def __init__(self, path: Path, create: bool = False) -> None:
        """Raises InputError if this is no state directory, or one of a later release."""
        self.path = path
        marker = path / "format.json"
        if create and not marker.exists():
            if path.exists() and not path.is_dir():
                raise InputError(f"{path} is a file. Name a directory for the state.")
            (path / "journal").mkdir(parents=True, exist_ok=True)
            _write(marker, json.dumps({"format": FORMAT}) + "\n")
        if not marker.is_file():
            raise InputError(
                f"{path} holds no state. `ofd-stream clean --state {path}` starts one."
            )
        try:
            found = json.loads(marker.read_bytes())["format"]
        except (ValueError, LookupError, TypeError):
            raise InputError(f"{marker} is damaged: it should name the state's format.") from None
        if found != FORMAT:
            raise InputError(
                f"{path} holds state of format {found}, and this release reads format {FORMAT}. "
                "Upgrade ofd-stream."
            )

    def journal(self, topic: str) -> Path:
        return self.path / "journal" / f"{topic}.jsonl"

    def append(self, topic: str, events: Iterable[BaseModel]) -> None:
        journal.append(self.journal(topic), io.BytesIO(journal.lines(events)))

    def read(self, topic: str, kind: type[_Model]) -> Iterator[_Model]:
        return journal.read(self.journal(topic), kind)

    def rules(self) -> list[Rule]:
        """Return the rules of the last run, before the curators' decisions."""
        path = self.path / "rules.txt"
        return read_rules(path) if path.exists() else []

    def remember(self, plan: Plan) -> None:
        """Note a run's rules for the next run, and its settings for the review."""
        _write(self.path / "rules.txt", "".join(f"{rule}\n" for rule in plan.rules))
        fields = {name: FieldSettings.of(o.matching) for name, o in plan.ontologies.items()}
        settings = {"cleaning": plan.settings, "fields": fields}
        _write(self.path / "settings.json", to_json(settings, indent=2).decode())

    @contextmanager
    def classes(self) -> Iterator[ClassStore]:
        """Yield a copy of the classes, and keep it unless the block raises."""
        current, new, old = (self.path / f"classes{end}" for end in ("", ".new", ".old"))
        with (self.path / "lock").open("w") as lock:
            try:
                fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(f"another run is using {self.path}. Wait for it to end.") from None
            if old.exists() and not current.exists():
                old.rename(current)
            for leftover in (new, old):
                shutil.rmtree(leftover, ignore_errors=True)
            with closing(ClassStore(current)) as store:
                store.copy_to(new)
            try:
                with closing(ClassStore(new)) as store:
                    yield store
                current.rename(old)
                new.rename(current)
                shutil.rmtree(old)
            finally:
                shutil.rmtree(new, ignore_errors=True)


def _write(path: Path, text: str) -> None:
    with replacing(path) as file:
        file.write(text.encode())
