"""The demo in a terminal. tests/test_install.py runs it to its end outside one."""

import json
import os
import pty
import re
import select
import signal
import subprocess
import sys
from contextlib import closing
from http.client import HTTPConnection

import psutil
import pytest

from tests.demo.running import assert_nothing_is_left, environment
from tests.processes import eventually


class Terminal:
    def __init__(self, env):
        self._screen, device = pty.openpty()
        self.demo = subprocess.Popen(
            [sys.executable, "-m", "ofd_stream", "demo"],
            stdin=device,
            stdout=device,
            stderr=device,
            env=env | {"COLUMNS": "100", "TERM": "xterm"},
        )
        self._device, self._output = device, b""

    @property
    def text(self):
        while select.select([self._screen], [], [], 0)[0]:
            self._output += os.read(self._screen, 65536)
        return re.sub(r"\x1b\[[\d;?]*\w", "", self._output.decode(errors="replace"))

    def expect(self, pattern):
        def found():
            ended = self.demo.poll() is not None
            match = re.search(pattern, self.text)
            assert match or not ended, self.text
            return match

        return eventually(found, seconds=120)

    def close(self):
        self.demo.kill()
        self.demo.wait()
        os.close(self._screen)
        os.close(self._device)


def ask_page(port, path, document=None):
    with closing(HTTPConnection("127.0.0.1", port, timeout=30)) as page:
        method, body = ("POST", json.dumps(document)) if document else ("GET", None)
        page.request(method, path, body, {"Content-Type": "application/json"})
        response = page.getresponse()
        assert response.status == 200
        return json.load(response)


@pytest.mark.parametrize("on_kafka", [pytest.param(True, marks=pytest.mark.kafka), False])
def test_it_shows_the_pages_decisions_until_ctrl_c(tmp_path, request, on_kafka):
    if on_kafka:
        request.getfixturevalue("kafka_jars")
    with closing(Terminal(environment(tmp_path, on_kafka))) as terminal:
        port = int(terminal.expect(r"http://127\.0\.0\.1:(\d+)/")[1])
        proposals = eventually(lambda: ask_page(port, "/api/proposals")["proposals"])
        ids = {proposal["value"]: proposal["id"] for proposal in proposals}

        ask_page(port, "/api/decisions", [{"id": ids["Deutschland"], "action": "approve"}])
        terminal.expect(r"before .* pending .*\s+after .* passed +country: Deutschland")
        ask_page(port, "/api/decisions", [{"id": ids["Nederland"], "action": "reject"}])
        terminal.expect(r"before .* pending .*\s+after .* repaired .*Nederland -> Netherlands")

        terminal.demo.send_signal(signal.SIGINT)
        terminal.expect("Stopped")
        assert terminal.demo.wait(30) == 0
    assert_nothing_is_left(tmp_path)


def test_stopping_it_while_kafka_starts_leaves_nothing(kafka_jars, tmp_path):
    with closing(Terminal(environment(tmp_path, kafka=True))) as terminal:
        eventually(lambda: list(tmp_path.glob("tmp/*/kafka/kafka-data")))
        terminal.demo.terminate()
        terminal.expect("Stopped")
        assert terminal.demo.wait(30) == 0
    assert_nothing_is_left(tmp_path)


def test_it_says_so_if_one_of_its_servers_dies(tmp_path):
    with closing(Terminal(environment(tmp_path, kafka=False))) as terminal:
        terminal.expect("Streaming")
        children = psutil.Process(terminal.demo.pid).children()
        next(child for child in children if "curate" in child.cmdline()).kill()
        terminal.expect("error: `ofd-stream curate` stopped")
        assert terminal.demo.wait(30) == 3
    assert_nothing_is_left(tmp_path)
