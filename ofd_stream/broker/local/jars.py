"""Kafka's jars: pinned by checksum in jars.lock, and fetched once into the user's cache.

A jar gets its name only after its checksum is verified, by an atomic rename. So a jar that exists
is whole, an interrupted fetch goes on where it stopped, and concurrent fetches cannot harm one
another.
"""

import fcntl
import hashlib
import os
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from importlib.resources import files
from pathlib import Path
from urllib.parse import unquote, urlsplit

from ofd_stream.broker.local.maven import MavenSettings, read_maven_settings
from ofd_stream.errors import OfdError

_ADVICE = (
    "It is needed once. Check the network, or name a mirror of Maven Central and its "
    "credentials in ~/.m2/settings.xml."
)


class KafkaUnavailableError(OfdError):
    """The local Kafka cannot be fetched or started."""


@dataclass(frozen=True)
class Jar:
    group: str
    artifact: str
    version: str
    sha256: str

    @property
    def name(self) -> str:
        return f"{self.artifact}-{self.version}.jar"

    @property
    def repository_path(self) -> str:
        return f"{self.group.replace('.', '/')}/{self.artifact}/{self.version}/{self.name}"


def locked_jars() -> list[Jar]:
    lines = (files(__package__) / "jars.lock").read_text(encoding="ascii").splitlines()
    return [Jar(*line.replace(":", " ").split()) for line in lines if not line.startswith("#")]


def kafka_version() -> str:
    return next(jar.version for jar in locked_jars() if jar.artifact == "kafka-clients")


def cache_directory() -> Path:
    cache = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache")
    return cache.absolute() / "ofd-stream" / f"kafka-{kafka_version()}"


def fetch_jars(jars: Sequence[Jar], directory: Path, report: Callable[[str], None]) -> list[Path]:
    """Return the jars' paths in `directory`, fetching those that are not there yet.

    Blocks while another process fetches. Raises KafkaUnavailableError.
    """
    paths = [directory / jar.name for jar in jars]
    if all(path.exists() for path in paths):
        return paths
    settings = read_maven_settings()
    report(f"Fetching Apache Kafka into {directory} (first run only)")
    try:
        directory.mkdir(parents=True, exist_ok=True)
        with (directory / ".lock").open("w") as lock, ThreadPoolExecutor(4) as pool:
            fcntl.flock(lock, fcntl.LOCK_EX)
            missing = [jar for jar in jars if not (directory / jar.name).exists()]
            # map() cancels the jars not yet begun on the first failure or Ctrl-C.
            list(pool.map(lambda jar: _fetch(jar, directory, settings), missing))
    except OSError as error:
        raise KafkaUnavailableError(
            f"cannot keep Kafka in {directory}: {error}. Set XDG_CACHE_HOME to a writable place."
        ) from error
    return paths


def _fetch(jar: Jar, directory: Path, settings: MavenSettings) -> None:
    local = settings.local_repository / jar.repository_path
    content = local.read_bytes() if local.is_file() else b""
    if hashlib.sha256(content).hexdigest() != jar.sha256:
        content = _download(jar, settings)
    if hashlib.sha256(content).hexdigest() != jar.sha256:
        raise KafkaUnavailableError(
            f"{jar.name} from {_without_login(settings.url)} has the wrong checksum, so it was "
            "not kept. Check that the mirror or proxy passes files on unchanged."
        )
    partial = directory / f"{jar.name}.partial"
    with partial.open("wb") as file:
        file.write(content)
        file.flush()
        os.fsync(file.fileno())
    partial.replace(directory / jar.name)


def _download(jar: Jar, settings: MavenSettings) -> bytes:
    import requests
    from requests.adapters import HTTPAdapter
    from urllib3.util import Retry

    failure = f"cannot fetch {jar.name} from {_without_login(settings.url)}"
    if settings.offline:
        raise KafkaUnavailableError(f"{failure}: the Maven settings say <offline>. {_ADVICE}")
    url = f"{settings.url}/{jar.repository_path}"
    retry = Retry(
        3, connect=1, backoff_factor=0.5, status_forcelist=(429, 500, 502, 503, 504),
        raise_on_status=False,
    )  # fmt: skip
    try:
        if url.startswith("file:"):
            return Path(unquote(urlsplit(url).path)).read_bytes()
        with requests.Session() as session:
            session.mount(settings.url, HTTPAdapter(max_retries=retry))
            response = session.get(
                url,
                auth=settings.login,
                headers=settings.headers,
                proxies={"http": settings.proxy, "https": settings.proxy} if settings.proxy else {},
                timeout=(10, 120),
            )
    except OSError as error:
        # The text of a requests error can hold the proxy's password; its kind says enough.
        raise KafkaUnavailableError(f"{failure}: {type(error).__name__}. {_ADVICE}") from None
    if response.status_code != 200:
        raise KafkaUnavailableError(
            f"{failure}: HTTP {response.status_code} {response.reason}. {_ADVICE}"
        )
    return response.content


def _without_login(url: str) -> str:
    parts = urlsplit(url)
    return parts._replace(netloc=parts.netloc.rpartition("@")[2]).geturl()
