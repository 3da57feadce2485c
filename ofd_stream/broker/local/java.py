"""A Java for the local Kafka: the machine's own, or else conda-forge's OpenJDK, fetched once."""

import fcntl
import hashlib
import os
import platform
import re
import shutil
import subprocess
import tarfile
import tempfile
import zipfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import IO, NamedTuple

from ofd_stream.broker.local.jars import KafkaUnavailableError
from ofd_stream.broker.local.maven import read_maven_settings

LEAST_VERSION = 17
_ADVICE = f"Install Java {LEAST_VERSION} or later, and put it on the PATH or set JAVA_HOME."
_CHANNEL = "https://conda.anaconda.org/conda-forge"


class Build(NamedTuple):
    """A conda package with a JDK in lib/jvm. Kafka needs none of the packages it depends on."""

    url: str
    sha256: str

    @property
    def name(self) -> str:
        return self.url.rpartition("/")[2].removesuffix(".conda")


BUILDS = {
    "Linux x86_64": Build(
        f"{_CHANNEL}/linux-64/openjdk-25.0.2-h1602c4f_26.conda",
        "703aa71462f1b7b8804e1ba6f2663073c47808c693e8a912eb0ce3191ebe90fb",
    )
}


def find_java(
    cache: Path, report: Callable[[str], None], builds: Mapping[str, Build] = BUILDS
) -> Path:
    """Return the program, fetching it into `cache` if need be. Raises KafkaUnavailableError."""
    home = os.environ.get("JAVA_HOME")
    for installed in (home and Path(home, "bin", "java"), shutil.which("java")):
        if installed and _version(Path(installed)) >= LEAST_VERSION:
            return Path(installed).absolute()
    machine = f"{platform.system()} {platform.machine()}"
    if (build := builds.get(machine)) is None:
        raise KafkaUnavailableError(f"Kafka needs Java, and we fetch none for {machine}. {_ADVICE}")
    directory = cache / build.name
    try:
        if not directory.exists():
            _install(build, directory, report)
    except OSError as error:
        raise KafkaUnavailableError(
            f"cannot keep Java in {cache}: {error}. Set XDG_CACHE_HOME to a writable place."
        ) from error
    return directory / "lib" / "jvm" / "bin" / "java"


def _version(java: Path) -> int:
    """Return the major version: 1 for Java 8, and 0 for a program that does not run."""
    try:
        said = subprocess.run([java, "-version"], capture_output=True, timeout=30).stderr
    except (OSError, subprocess.TimeoutExpired):
        return 0
    return int(found[1]) if (found := re.search(rb'version "(\d+)', said)) else 0


def _install(build: Build, directory: Path, report: Callable[[str], None]) -> None:
    """Unpack beside `directory` and rename, so that one that exists is whole."""
    directory.parent.mkdir(parents=True, exist_ok=True)
    with (directory.parent / ".java.lock").open("w") as lock:
        fcntl.flock(lock, fcntl.LOCK_EX)
        if directory.exists():
            return
        report(f"Fetching Java into {directory} (first run only)")
        partial = directory.with_name(f"{directory.name}.partial")
        shutil.rmtree(partial, ignore_errors=True)
        with tempfile.TemporaryFile(dir=directory.parent) as archive:
            _download(build, archive)
            _unpack(archive, f"pkg-{build.name}.tar.zst", partial)
        partial.rename(directory)


def _download(build: Build, into: IO[bytes]) -> None:
    import requests

    failure, settings = f"cannot fetch {build.url}", read_maven_settings()
    if settings.offline:
        raise KafkaUnavailableError(f"{failure}: the Maven settings say <offline>. {_ADVICE}")
    proxies = {"http": settings.proxy, "https": settings.proxy} if settings.proxy else {}
    digest = hashlib.sha256()
    try:
        with requests.get(build.url, proxies=proxies, stream=True, timeout=(10, 120)) as response:
            if response.status_code != 200:
                raise KafkaUnavailableError(f"{failure}: HTTP {response.status_code}. {_ADVICE}")
            for chunk in response.iter_content(1 << 20):
                digest.update(chunk)
                into.write(chunk)
    except requests.RequestException as error:
        # The text of a requests error can hold the proxy's password; its kind says enough.
        raise KafkaUnavailableError(f"{failure}: {type(error).__name__}. {_ADVICE}") from None
    if digest.hexdigest() != build.sha256:
        raise KafkaUnavailableError(f"{failure}: it has the wrong checksum. {_ADVICE}")


def _unpack(archive: IO[bytes], member: str, directory: Path) -> None:
    import pyarrow

    with (
        zipfile.ZipFile(archive) as package,
        pyarrow.CompressedInputStream(package.open(member), "zstd") as stream,
        tarfile.open(fileobj=stream, mode="r|") as files,
    ):
        files.extraction_filter = getattr(tarfile, "data_filter", None)  # from Python 3.11.4
        files.extractall(directory)
