"""Finding a Java, and fetching one from a channel served by the test."""

import hashlib
import io
import platform
import subprocess
import tarfile
import threading
import zipfile
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pyarrow
import pytest

from ofd_stream.broker.local.jars import KafkaUnavailableError
from ofd_stream.broker.local.java import Build, find_java

MACHINE = f"{platform.system()} {platform.machine()}"


def write_java(home, version):
    program = home / "bin" / "java"
    program.parent.mkdir(parents=True)
    program.write_text(f"#!/bin/sh\necho 'openjdk version \"{version}\"' >&2\n")
    program.chmod(0o755)
    return program


@pytest.fixture(autouse=True)
def bare_machine(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("PATH", "")
    monkeypatch.delenv("JAVA_HOME", raising=False)
    monkeypatch.delenv("MAVEN_HOME", raising=False)


@pytest.fixture
def build(tmp_path):
    write_java(tmp_path / "jdk", "25.0.2")
    files = io.BytesIO()
    with tarfile.open(fileobj=files, mode="w") as tar:
        tar.add(tmp_path / "jdk", "lib/jvm")
    package = tmp_path / "jdk-25-0.conda"
    with zipfile.ZipFile(package, "w") as archive:
        packed = pyarrow.compress(files.getvalue(), "zstd", asbytes=True)
        archive.writestr("pkg-jdk-25-0.tar.zst", packed)
    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        url = f"http://127.0.0.1:{server.server_port}/{package.name}"
        yield Build(url, hashlib.sha256(package.read_bytes()).hexdigest())
        server.shutdown()


@pytest.mark.parametrize(
    ("at_home", "on_path", "chosen"),
    [("21.0.1", "17", "home"), ("1.8.0_402", "17.0.15", "path"), (None, "25-ea", "path")],
)
def test_a_recent_installed_java_is_used(tmp_path, monkeypatch, at_home, on_path, chosen):
    if at_home:
        write_java(tmp_path / "home", at_home)
    monkeypatch.setenv("JAVA_HOME", str(tmp_path / "home"))
    monkeypatch.setenv("PATH", str(write_java(tmp_path / "path", on_path).parent))
    assert find_java(tmp_path / "cache", print, {}) == tmp_path / chosen / "bin" / "java"


def test_an_old_java_and_no_build_is_an_error_with_the_way_out(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(write_java(tmp_path / "old", "11.0.2").parent))
    with pytest.raises(KafkaUnavailableError, match="Install Java 17 or later"):
        find_java(tmp_path / "cache", print, {})


def test_concurrent_runs_fetch_once_and_clear_an_interrupted_fetch(tmp_path, build):
    (tmp_path / "cache/jdk-25-0.partial/lib/jvm/bin/java").mkdir(parents=True)
    said = []
    find = partial(find_java, tmp_path / "cache", said.append)
    with ThreadPoolExecutor(3) as pool:
        [java] = set(pool.map(find, [{MACHINE: build}] * 3))
    assert len(said) == 1
    assert b"25.0.2" in subprocess.run([java], capture_output=True).stderr


@pytest.mark.parametrize("cause", ["wrong checksum", "HTTP 404", "<offline>"])
def test_a_failed_fetch_names_its_cause_and_keeps_nothing(tmp_path, build, cause):
    if cause == "<offline>":
        (tmp_path / ".m2").mkdir()
        (tmp_path / ".m2/settings.xml").write_text("<settings><offline>true</offline></settings>")
    elif cause == "HTTP 404":
        build = build._replace(url=build.url.replace("-0.conda", "-1.conda"))
    else:
        build = build._replace(sha256="0" * 64)
    with pytest.raises(KafkaUnavailableError, match=cause):
        find_java(tmp_path / "cache", print, {MACHINE: build})
    assert not list((tmp_path / "cache").glob("jdk*"))
