"""One Kafka node on loopback, as a child of this process."""

import base64
import fcntl
import logging
import secrets
import shutil
import time
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import IO, Self

from ofd_stream.broker.local.jars import (
    KafkaUnavailableError,
    cache_directory,
    fetch_jars,
    locked_jars,
)
from ofd_stream.broker.local.java import find_java
from ofd_stream.broker.local.ports import free_port, require_free
from ofd_stream.broker.local.properties import HOST, server_properties
from ofd_stream.broker.local.tether import TetheredProcess
from ofd_stream.errors import InputError

_log = logging.getLogger(__name__)

_STARTED = "Kafka Server started"
_START_SECONDS = 180
_JAVA_OPTIONS = (
    "-Xms256m",
    "-Xmx1g",
    "-XX:+UseSerialGC",
    # The optimising compiler would take a core from the clients for the first minutes.
    "-XX:TieredStopAtLevel=1",
    "-XX:-UsePerfData",
    "-XX:+ExitOnOutOfMemoryError",
    "--enable-native-access=ALL-UNNAMED",
    "-Djava.awt.headless=true",
    "-Djava.net.preferIPv4Stack=true",
    "-Dorg.slf4j.simpleLogger.defaultLogLevel=warn",
    "-Dorg.slf4j.simpleLogger.log.kafka.server.KafkaRaftServer=info",
    "-Dorg.slf4j.simpleLogger.showDateTime=true",
    "-Dorg.slf4j.simpleLogger.dateTimeFormat=yyyy-MM-dd HH:mm:ss.SSS",
)


class LocalKafka:
    """Apache Kafka with its data in `directory`. As a context manager it starts and stops.

    `port` is a free one by default. `sasl_users` (name to password) adds a SASL/PLAIN listener.
    `tls_pem`, a file with a PKCS#8 key and its certificate, adds a TLS listener, and with
    `sasl_users` a SASL_SSL one. `properties` override server.properties, `java_options` the JVM's
    options, and `report` is told of a download.
    """

    def __init__(
        self,
        directory: Path | str,
        port: int | None = None,
        sasl_users: Mapping[str, str] | None = None,
        *,
        tls_pem: Path | None = None,
        properties: Mapping[str, object] | None = None,
        java_options: Sequence[str] = (),
        report: Callable[[str], None] = _log.info,
    ) -> None:
        self.directory = Path(directory).absolute()
        self.log = self.directory / "kafka.log"
        self.sasl_users = dict(sasl_users or {})
        self._tls_pem = tls_pem
        self._properties = dict(properties or {})
        self._java_options = (*_JAVA_OPTIONS, *java_options)
        self._report = report
        self._ports = {"PLAINTEXT": port or free_port()}
        for listener, wanted in (
            ("CONTROLLER", True),
            ("SASL_PLAINTEXT", sasl_users),
            ("SSL", tls_pem),
            ("SASL_SSL", sasl_users and tls_pem),
        ):
            if wanted:
                self._ports[listener] = free_port(self._ports.values())
        self._process: TetheredProcess | None = None
        self._lock: IO[str] | None = None
        self._log_start = 0

    def address(self, protocol: str) -> str:
        """Return host:port of the listener for a `security.protocol`."""
        return f"{HOST}:{self._ports[protocol]}"

    @property
    def bootstrap(self) -> str:
        return self.address("PLAINTEXT")

    @property
    def sasl_bootstrap(self) -> str:
        return self.address("SASL_PLAINTEXT")

    @property
    def pid(self) -> int | None:
        """The JVM's process id while it runs."""
        return self._process.pid if self._process and self._process.running else None

    def start(self) -> None:
        """Block until clients can connect. Does nothing if the node runs already.

        Raises InputError if the port or directory is in use, and else KafkaUnavailableError.
        """
        if self.pid:
            return
        self.kill()
        try:
            self._claim_directory()
            for port in self._ports.values():
                require_free(port)
            self._launch()
        except BaseException:
            self.kill()
            raise

    def stop(self) -> None:
        """Shut down cleanly, keeping the data."""
        try:
            if self._process:
                self._process.stop()
        finally:
            self.kill()

    def kill(self) -> None:
        """End the JVM with SIGKILL, keeping the data."""
        if self._process:
            self._process.kill()
        if self._lock:
            self._lock.close()
        self._process = self._lock = None

    def restart(self) -> None:
        """Stop if running, then start on the same ports and data."""
        self.stop()
        self.start()

    def watch(self) -> None:
        """Block while the node runs, then raise KafkaUnavailableError with its last words."""
        while self.pid:
            time.sleep(0.2)
        raise self._failure("stopped")

    def __enter__(self) -> Self:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.stop()

    def _claim_directory(self) -> None:
        if "," in str(self.directory):
            raise InputError(f"{self.directory}: Kafka splits paths at commas. Choose another.")
        self.directory.mkdir(parents=True, exist_ok=True)
        self._lock = (self.directory / "kafka.lock").open("w")
        try:
            fcntl.flock(self._lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"{self.directory} is in use by another broker. Stop it, or choose another one."
            ) from None

    def _launch(self) -> None:
        jars = fetch_jars(locked_jars(), cache_directory(), self._report)
        program = find_java(cache_directory().parent, self._report)
        java = [str(program), *self._java_options, "-cp", ":".join(map(str, jars))]
        self._log_start = self.log.stat().st_size if self.log.exists() else 0
        data = self.directory / "kafka-data"
        if not data.exists():
            self._format(java, data)
        self._process = TetheredProcess([*java, "kafka.Kafka", self._configure(data)], self.log)
        deadline = time.monotonic() + _START_SECONDS
        while _STARTED not in self._output():
            if not self._process.running:
                raise self._failure("could not start")
            if time.monotonic() > deadline:
                raise self._failure(f"did not start in {_START_SECONDS} s")
            time.sleep(0.05)

    def _format(self, java: list[str], data: Path) -> None:
        """Format beside `data` and rename, so that an interruption leaves nothing half made."""
        partial = data.with_suffix(".partial")
        shutil.rmtree(partial, ignore_errors=True)
        cluster_id = base64.urlsafe_b64encode(b"\x01" + secrets.token_bytes(15)).decode()[:22]
        command = [*java, "kafka.tools.StorageTool", "format", "--cluster-id", cluster_id]
        if TetheredProcess([*command, "--config", self._configure(partial)], self.log).wait():
            raise self._failure("could not prepare its directory")
        partial.rename(data)

    def _configure(self, data: Path) -> Path:
        path = self.directory / "kafka.properties"
        path.touch(mode=0o600)  # It holds the SASL passwords.
        path.write_text(
            server_properties(data, self._ports, self.sasl_users, self._tls_pem, self._properties)
        )
        return path

    def _output(self) -> str:
        with self.log.open("rb") as log:
            log.seek(self._log_start)
            return log.read().decode(errors="replace")

    def _failure(self, what: str) -> KafkaUnavailableError:
        lines = [line for line in self._output().splitlines() if not line.startswith("\t")]
        last = "".join(f"\n  {line[:300]}" for line in lines[-6:])
        return KafkaUnavailableError(f"Kafka {what}. The end of {self.log}:{last}")
