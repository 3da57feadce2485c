"""Running `curate`, `review` and `tail` as a user does."""

import http.client
import json
import subprocess
import sys
from urllib.parse import urlsplit

from click.testing import CliRunner

from ofd_stream.cli.main import main
from tests.processes import eventually


def run(*arguments, status=0):
    result = CliRunner().invoke(main, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def proposals(*source, status="open", kind="proposals"):
    return json.loads(run("review", "list", "--json", "--status", status, *source).stdout)[kind]


def proposal_of(value, *source, status="open"):
    return next((row for row in proposals(*source, status=status) if row["value"] == value), None)


def tail(topic, config, *options):
    lines = run("tail", topic, "-c", config, *options).stdout_bytes.splitlines()
    return [json.loads(line) for line in lines]


class Curate:
    """An `ofd-stream curate` process on a free port of the loopback address."""

    def __init__(self, directory, *source, program=("-m", "ofd_stream"), env=None):
        self._log = directory / f"curate-{len(list(directory.glob('curate-*.log')))}.log"
        command = [sys.executable, *program, "curate", "--port", "0", *source]
        with self._log.open("wb") as log:
            self.process = subprocess.Popen(command, stdout=log, stderr=log, env=env)

    def __enter__(self):
        return self

    def __exit__(self, kind, error, traceback):
        self.kill()
        if error is not None:
            print(self.log[-8000:])

    @property
    def log(self):
        return self._log.read_text()

    @property
    def address(self):
        """Waits until the page is ready."""
        eventually(lambda: "Review page: " in self.log or self.process.poll() is not None)
        assert "Review page: " in self.log, self.log
        return self.log.partition("Review page: ")[2].split()[0]

    def request(self, path, body=None, headers=None):
        """Return the status, the headers and the body, which is parsed if it is JSON."""
        connection = http.client.HTTPConnection(urlsplit(self.address).netloc, timeout=30)
        data = body if body is None or isinstance(body, bytes) else json.dumps(body)
        headers = {"Content-Type": "application/json", **(headers or {})}
        connection.request("GET" if body is None else "POST", path, data, headers)
        response = connection.getresponse()
        content = response.read()
        connection.close()
        if response.headers.get_content_type() == "application/json":
            content = json.loads(content)
        return response.status, response.headers, content

    def api(self, path, body=None):
        status, _, content = self.request(f"/api/{path}", body)
        assert status < 300, content
        return content

    def stop(self):
        self.process.terminate()
        assert self.process.wait(30) == 0, self.log

    def kill(self):
        self.process.kill()
        self.process.wait()
