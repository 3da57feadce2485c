"""librdkafka's properties as Faust's clients get them. TLS handshakes run in memory."""

import ssl
import subprocess
from contextlib import suppress

import pytest
from faust.transport.drivers.aiokafka import credentials_to_aiokafka_auth

from ofd_stream.curation.kafka.credentials import broker_urls, credentials
from ofd_stream.errors import InputError

PASSWORD = "key-password"


@pytest.fixture(scope="module")
def files(tmp_path_factory):
    """One self-signed certificate serves as authority, broker and client."""
    directory = tmp_path_factory.mktemp("tls")
    command = (
        "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -subj /CN=localhost "
        f"-addext subjectAltName=DNS:localhost -passout pass:{PASSWORD} "
        "-keyout key -out certificate"
    )
    subprocess.run(command.split(), cwd=directory, check=True, capture_output=True)
    return {"ca": directory / "certificate", **{n: directory / n for n in ("certificate", "key")}}


def handshake(files, properties, name="localhost"):
    broker = ssl.create_default_context(ssl.Purpose.CLIENT_AUTH, cafile=files["ca"])
    broker.load_cert_chain(files["certificate"], files["key"], PASSWORD)
    broker.verify_mode = ssl.CERT_REQUIRED
    context = credentials_to_aiokafka_auth(credentials(properties))["ssl_context"]
    up, down = ssl.MemoryBIO(), ssl.MemoryBIO()
    ends = context.wrap_bio(down, up, server_hostname=name), broker.wrap_bio(up, down, True)
    for end in ends * 3:
        with suppress(ssl.SSLWantReadError):
            end.do_handshake()
    return ends[1].getpeercert()["subject"]


@pytest.mark.parametrize("form", ["location", "pem"])
def test_mutual_tls(files, form):
    given = {
        f"ssl.{n}.{form}": p.read_text() if form == "pem" else str(p) for n, p in files.items()
    }
    given |= {"security.protocol": "ssl", "ssl.key.password": PASSWORD}
    assert handshake(files, given) == ((("commonName", "localhost"),),)
    with pytest.raises(ssl.SSLCertVerificationError, match="mismatch"):
        handshake(files, given, "other")
    assert handshake(files, given | {"ssl.endpoint.identification.algorithm": "none"}, "other")
    with pytest.raises(InputError, match=r"ssl\.key"):
        credentials(given | {"ssl.key.password": ""})

    del given[f"ssl.ca.{form}"]
    with pytest.raises(ssl.SSLCertVerificationError):
        handshake(files, given)
    assert handshake(files, given | {"enable.ssl.certificate.verification": "false"})


def test_scram_over_tls():
    login = {"sasl.mechanisms": "SCRAM-SHA-512", "sasl.username": "u", "sasl.password": "p"}
    auth = credentials_to_aiokafka_auth(credentials({"security.protocol": "SASL_SSL", **login}))
    assert auth.pop("ssl_context").check_hostname
    assert list(auth.values()) == ["SASL_SSL", "SCRAM-SHA-512", "u", "p"]
    assert credentials(login) is None


@pytest.mark.parametrize(
    ("properties", "message"),
    [
        ({"sasl.mechanism": "OAUTHBEARER"}, "OAUTHBEARER"),
        ({"sasl.mechanism": "PLAIN"}, "sasl.username"),
        ({"ssl.keystore.password": "hidden"}, "ssl.keystore.password"),
        ({"ssl.ca.location": "/no/such/file"}, "ssl.ca"),
    ],
)
def test_what_cannot_be_translated_is_refused(properties, message):
    with pytest.raises(InputError, match=message) as refusal:
        credentials({"security.protocol": "sasl_ssl", "sasl.password": "hidden", **properties})
    assert "hidden" not in str(refusal.value)


def test_broker_lists():
    servers = {"bootstrap.servers": "SASL_SSL://a:1, [::1]:2"}
    assert broker_urls(servers) == ["kafka://a:1", "kafka://[::1]:2"]
