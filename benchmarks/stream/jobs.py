"""The three programs that are compared: our worker, the copy loop and the Quix Streams app."""

import json
import os
import sys
from collections.abc import Callable
from dataclasses import dataclass
from http.client import HTTPConnection
from pathlib import Path

from prometheus_client.parser import text_string_to_metric_families

from benchmarks.stream.process import Process
from benchmarks.stream.testbed import BenchmarkError, Source, Testbed
from ofd_stream.broker.local.ports import free_port
from ofd_stream.broker.topics import cleaner_group, keeper_group

READY = '"message": "ready"'
_HERE = Path(__file__).parent

Stage = tuple[str, str]
"""A consumer group and a topic that it reads."""


@dataclass(frozen=True)
class Job:
    name: str
    command: list[str | Path]
    log: Path
    assigned: str
    """What it logs when it has the source's partitions, before it reads from them."""
    stages: list[Stage]
    """When all of these have been consumed, the output is committed. The source is first."""
    background: list[Stage]
    """Work that the output does not wait for, though its CPU time counts."""
    metrics_port: int | None = None

    @property
    def output(self) -> str:
        return f"{self.name}.cleaned"

    def start(self) -> Process:
        self.log.unlink(missing_ok=True)
        return Process(self.command, self.log)

    def metrics(self) -> dict[str, float]:
        """Return a worker's samples, named like `ofd_records_total/repaired`."""
        if self.metrics_port is None:
            return {}
        connection = HTTPConnection("127.0.0.1", self.metrics_port, timeout=30)
        connection.request("GET", "/metrics")
        return {
            "/".join((sample.name, *sample.labels.values())): sample.value
            for family in text_string_to_metric_families(connection.getresponse().read().decode())
            for sample in family.samples
        }


JobMaker = Callable[[Testbed, str, Source], Job]


def _write_config(bed: Testbed, name: str, source: Source, port: int) -> Path:
    """Everything is left at its default but the port, which another program may have."""
    directory = bed.directory / name
    ontologies = source.workload.write_ontologies(directory / "ontologies")
    lines = [
        f'name = "{name}"',
        f'source = "{source.topic}"',
        f"rules = {json.dumps(source.workload.rules)}",
        f'kafka."bootstrap.servers" = "{bed.kafka.bootstrap}"',
        f"worker.metrics_port = {port}",
        *(f"ontologies.{field} = {json.dumps(str(path))}" for field, path in ontologies.items()),
        bed.settings,
    ]
    path = directory / f"{port}.toml"
    path.write_text("\n".join(lines))
    return path


def worker(bed: Testbed, name: str, source: Source) -> Job:
    port = free_port()
    config = _write_config(bed, name, source, port)
    return Job(
        name,
        [Path(sys.executable).with_name("ofd-stream"), "run", "-c", config],
        config.with_suffix(".log"),
        "the cleaner has partitions",
        [(cleaner_group(name), source.topic)],
        [(keeper_group(name), f"{name}.tallies")],
        port,
    )


def copy_loop(bed: Testbed, name: str, source: Source) -> Job:
    config = _write_config(bed, name, source, 0)
    bed.create(f"{name}.cleaned")
    command = [sys.executable, "-P", _HERE / "copy_loop.py", config]
    return Job(name, command, config.with_suffix(".log"), "assigned", [(name, source.topic)], [])


def quix_python() -> Path:
    path = Path(os.environ.get("QUIX_PYTHON") or Path(sys.prefix, "quix/bin/python"))
    if not path.exists():
        raise BenchmarkError(
            f"there is no {path}. Run `make bench`, or set QUIX_PYTHON to a Python with quixstreams"
        )
    return path


def quix_app(bed: Testbed, name: str, source: Source) -> Job:
    directory = bed.directory / name
    [(consequent, antecedent)] = source.workload.antecedent_of.items()
    bed.create(f"{name}.cleaned")
    arguments = [bed.kafka.bootstrap, name, source.topic, antecedent, consequent, directory]
    regrouped = f"repartition__{name}--{source.topic}--{antecedent}"
    return Job(
        name,
        [quix_python(), "-P", _HERE / "quix_app.py", *arguments],
        directory / "quix.log",
        "assigned",
        [(name, source.topic), (name, regrouped)],
        [],
    )
