"""Fetching jars through Maven settings, against a repository served by the test."""

import base64
import hashlib
import threading
from concurrent.futures import ThreadPoolExecutor
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest

from ofd_stream.broker.local.jars import Jar, KafkaUnavailableError, fetch_jars
from ofd_stream.broker.local.maven import read_maven_settings
from ofd_stream.broker.local.ports import free_port
from ofd_stream.errors import InputError

CONTENT = {name: name.encode() * 1000 for name in ("alpha", "beta", "gamma")}
JARS = [Jar("org.demo", n, "1.0", hashlib.sha256(c).hexdigest()) for n, c in CONTENT.items()]


class Repository(BaseHTTPRequestHandler):
    def do_GET(self):
        server, name = self.server, self.path.split("/")[-3]
        server.seen.append((self.path, self.headers))
        body = server.bodies.get(name)
        status = server.statuses.pop() if server.statuses else 200 if body else 404
        self.send_response(status)
        self.send_header("Content-Length", str(len(CONTENT[name]) if status == 200 else 0))
        self.end_headers()
        if status == 200:
            self.wfile.write(body)

    def log_message(self, *_):
        pass


@pytest.fixture
def settings(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    monkeypatch.setenv("MAVEN_HOME", str(tmp_path / "maven"))

    def write(body, place=".m2"):
        (tmp_path / place).mkdir(exist_ok=True, parents=True)
        (tmp_path / place / "settings.xml").write_text(
            f'<settings xmlns="http://maven.apache.org/SETTINGS/1.2.0">{body}</settings>'
        )

    return write


@pytest.fixture
def repository(settings):
    with ThreadingHTTPServer(("127.0.0.1", 0), Repository) as server:
        server.seen, server.statuses, server.bodies = [], [], dict(CONTENT)
        server.url = f"http://127.0.0.1:{server.server_port}/maven"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        settings(mirror(server.url))
        yield server
        server.shutdown()


@pytest.fixture
def fetch(tmp_path):
    def run():
        return [path.read_bytes() for path in fetch_jars(JARS, tmp_path / "cache", print)]

    return run


def mirror(url, of="*"):
    fields = f"<id>corp</id><url>{url}</url><mirrorOf>{of}</mirrorOf>"
    return f"<mirrors><mirror>{fields}</mirror></mirrors>"


def test_concurrent_and_later_runs_fetch_each_jar_once(repository, fetch):
    with ThreadPoolExecutor(4) as pool:
        results = [pool.submit(fetch) for _ in range(4)]
    assert [result.result() for result in results] == [list(CONTENT.values())] * 4
    fetch()
    assert sorted(path for path, _ in repository.seen) == [
        f"/maven/org/demo/{name}/1.0/{name}-1.0.jar" for name in CONTENT
    ]


@pytest.mark.parametrize(
    ("body", "message"),
    [(b"gam", "cannot fetch gamma"), (b"x" * 5000, "wrong checksum"), (None, "HTTP 404")],
    ids=["cut off", "altered", "absent"],
)
def test_a_bad_download_is_not_kept_and_the_next_run_resumes(repository, fetch, body, message):
    repository.bodies["gamma"] = body
    with pytest.raises(KafkaUnavailableError, match=message):
        fetch()
    repository.bodies, repository.seen = CONTENT, []
    assert fetch() == list(CONTENT.values())
    assert len(repository.seen) == 1


def test_a_busy_repository_is_asked_again(repository, fetch):
    repository.statuses.append(503)
    assert fetch() == list(CONTENT.values())


def test_the_mirrors_credentials_are_sent(repository, settings, fetch, monkeypatch):
    monkeypatch.setenv("REPO_PASSWORD", "s3cret")
    settings(
        mirror(repository.url)
        + """<servers><server><id>other</id><username>no</username></server>
        <server><id>corp</id><username>build</username><password>${env.REPO_PASSWORD}</password>
        <configuration><httpHeaders><property><name>X-Token</name><value>t</value></property>
        </httpHeaders></configuration></server></servers>"""
    )
    fetch()
    headers = repository.seen[0][1]
    assert headers["Authorization"] == "Basic " + base64.b64encode(b"build:s3cret").decode()
    assert headers["X-Token"] == "t"


def test_the_proxy_is_used(repository, settings, fetch):
    behind = f"http://127.0.0.1:{free_port()}/maven"
    proxy = f"<host>127.0.0.1</host><port>{repository.server_port}</port>"
    settings(f"{mirror(behind)}<proxies><proxy>{proxy}</proxy></proxies>")
    fetch()
    assert repository.seen[0][0].startswith(behind)


def test_offline_only_the_local_repository_is_read(repository, settings, fetch, tmp_path):
    local = "<localRepository>${user.home}/jars</localRepository>"
    settings(f"{mirror(repository.url)}<offline>true</offline>{local}")
    with pytest.raises(KafkaUnavailableError, match="offline"):
        fetch()
    for jar in JARS:
        path = tmp_path / "jars" / jar.repository_path
        path.parent.mkdir(parents=True)
        path.write_bytes(CONTENT[jar.artifact])
    assert fetch() == list(CONTENT.values())
    assert not repository.seen


def test_an_unreachable_mirror_is_named_without_its_password(settings, fetch):
    place = f"127.0.0.1:{free_port()}"
    settings(mirror(f"http://build:s3cret@{place}"))
    with pytest.raises(KafkaUnavailableError, match=f"{place}.*settings.xml") as caught:
        fetch()
    assert "s3cret" not in str(caught.value)


@pytest.mark.parametrize(
    ("of", "used"),
    [
        ("central", True),
        ("external:*", True),
        ("other, central", True),
        ("*,!central", False),
        ("external:http:*", False),
        ("other", False),
    ],
)
def test_only_a_mirror_of_central_is_chosen(settings, of, used):
    settings(mirror("file:///mirror", of))
    assert (read_maven_settings().url == "file:///mirror") == used


def test_the_users_settings_override_the_global_ones(settings):
    settings(mirror("file:///global"), "maven/conf")
    assert read_maven_settings().url == "file:///global"
    settings(mirror("file:///user"))
    assert read_maven_settings().url == "file:///user"


def test_an_active_profile_can_redefine_central(settings):
    profile = """<profiles><profile><id>p</id><repositories><repository>
        <id>central</id><url>file:///corp</url></repository></repositories></profile></profiles>"""
    settings(profile)
    assert read_maven_settings().url != "file:///corp"
    settings(f"{profile}<activeProfiles><activeProfile>p</activeProfile></activeProfiles>")
    assert read_maven_settings().url == "file:///corp"


def test_broken_settings_are_named(settings):
    settings("<mirrors>")
    with pytest.raises(InputError, match=r"settings\.xml: not valid XML .*line 1"):
        read_maven_settings()
