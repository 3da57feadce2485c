"""Who may use the page. Every request here goes to our own server on the loopback address."""

import socket

import pytest

from ofd_stream.curation.page.guard import refusal, token_of
from ofd_stream.curation.settings import CurationSettings
from ofd_stream.embedded.state import StateDirectory
from ofd_stream.errors import InputError
from tests.curation import events
from tests.curation.commands import Curate, run

TOKEN = "a-token-for-this-test"


@pytest.mark.parametrize("host", ["0.0.0.0", "::", "", "review.example", "127.0.0.1.example"])
def test_any_address_but_loopback_needs_a_token(host):
    with pytest.raises(InputError, match="open to anyone"):
        token_of(CurationSettings(host=host))
    with pytest.raises(InputError, match="at least 16"):
        token_of(CurationSettings(host=host, token="short"))
    assert token_of(CurationSettings(host=host, token=TOKEN)) == TOKEN


def test_with_a_token_any_host_will_do_but_the_api_wants_the_token():
    host = {"Host": "review.example"}
    assert refusal("GET", "/readyz", host, TOKEN) is None
    assert (
        refusal("GET", "/api/history", host | {"Authorization": f"Bearer {TOKEN}"}, TOKEN) is None
    )
    for given in ({}, {"Authorization": "Bearer é"}, {"Authorization": TOKEN}):
        assert refusal("GET", "/api/history", host | given, TOKEN)[0] == 401


def test_requests_from_other_sites_and_bad_requests_change_nothing(tmp_path):
    state, event = StateDirectory(tmp_path / "state", create=True), events.proposal("USA", 3)
    state.append("review", [event])
    choices = [{"id": event.id, "action": "approve"}]
    with Curate(tmp_path, "--state", state.path) as curate:
        for headers, status in [
            ({"Origin": "http://other.example"}, 403),
            ({"Origin": "null"}, 403),
            ({"Sec-Fetch-Site": "same-site"}, 403),
            ({"Host": "other.example", "Sec-Fetch-Site": "same-origin"}, 403),
            ({"Content-Type": "text/plain"}, 415),
        ]:
            assert curate.request("/api/decisions", choices, headers)[0] == status
        assert curate.request("/api/proposals", None, {"Host": "other.example"})[0] == 403
        for body in (b"\xff", b"[" * 5000, {}, [*choices, {"id": "", "action": "reject"}]):
            assert curate.request("/api/decisions", body)[0] == 400
        assert curate.request("/page/views.py")[0] == 404
        assert not state.journal("decisions").exists()

        assert "default-src 'none'" in curate.request("/")[1]["Content-Security-Policy"]
        own = {"Origin": curate.address.rstrip("/")}
        assert curate.request("/api/decisions", choices, own)[0] == 200


def test_a_port_that_is_taken_is_named(tmp_path):
    StateDirectory(tmp_path, create=True)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"port {port}" in run("curate", "--state", tmp_path, "--port", port, status=2).stderr
