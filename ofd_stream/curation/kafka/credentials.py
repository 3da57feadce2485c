"""librdkafka's connection properties, translated for the aiokafka clients that Faust uses.

A security property with no translation is refused: ignoring it could weaken the connection.
"""

import importlib.util
import ssl
import tempfile
from collections.abc import Mapping
from pathlib import Path

from faust.auth import GSSAPICredentials, SASLCredentials, SSLCredentials
from faust.types.auth import CredentialsT

from ofd_stream.errors import InputError

_PASSWORD_MECHANISMS = ("PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512")
_TLS = {
    "ssl.ca.location",
    "ssl.ca.pem",
    "ssl.certificate.location",
    "ssl.certificate.pem",
    "ssl.key.location",
    "ssl.key.pem",
    "ssl.key.password",
    "ssl.cipher.suites",
    "ssl.crl.location",
    "ssl.endpoint.identification.algorithm",
}


def broker_urls(properties: Mapping[str, str]) -> list[str]:
    servers = properties.get("bootstrap.servers") or properties["metadata.broker.list"]
    return [
        f"kafka://{server.rpartition('://')[2]}" for server in servers.replace(",", " ").split()
    ]


def credentials(properties: Mapping[str, str]) -> CredentialsT | None:
    """Return None for plain text. Raises InputError, which shows no secret."""
    protocol = properties.get("security.protocol", "plaintext").upper()
    if protocol not in ("PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"):
        raise InputError(f'[kafka]: "security.protocol" cannot be {protocol!r}')
    context = _tls(properties) if protocol.endswith("SSL") else None
    if not protocol.startswith("SASL"):
        return SSLCredentials(context) if context else None

    mechanism = properties.get("sasl.mechanism") or properties.get("sasl.mechanisms", "GSSAPI")
    if mechanism in _PASSWORD_MECHANISMS:
        username, password = properties.get("sasl.username"), properties.get("sasl.password")
        if not username or not password:
            raise InputError(f'[kafka]: {mechanism} needs "sasl.username" and "sasl.password"')
        return SASLCredentials(
            username=username, password=password, mechanism=mechanism, ssl_context=context
        )
    if mechanism != "GSSAPI":
        raise _untranslatable(
            f"the SASL mechanism {mechanism}",
            "Give `curate` a config that uses PLAIN, SCRAM, GSSAPI or a client certificate.",
        )
    # librdkafka's clients in this process run kinit, and aiokafka takes their ticket.
    if importlib.util.find_spec("gssapi") is None:
        raise _untranslatable("GSSAPI", "Install the Python package gssapi.")
    service = properties.get("sasl.kerberos.service.name", "kafka")
    return GSSAPICredentials(kerberos_service_name=service, ssl_context=context)


def _tls(properties: Mapping[str, str]) -> ssl.SSLContext:
    if unknown := sorted(key for key in properties if key.startswith("ssl.") and key not in _TLS):
        raise _untranslatable(
            ", ".join(f'"{key}"' for key in unknown),
            f"The TLS properties that it knows are {', '.join(sorted(_TLS))}. "
            "`openssl pkcs12` converts a keystore to PEM.",
        )
    doing = "ssl.ca"
    try:
        context = _trusting(properties.get("ssl.ca.location"), properties.get("ssl.ca.pem"))
        if properties.get("ssl.endpoint.identification.algorithm", "https").lower() == "none":
            context.check_hostname = False
        if properties.get("enable.ssl.certificate.verification", "").lower() in ("false", "f", "0"):
            context.check_hostname, context.verify_mode = False, ssl.CERT_NONE
        if ciphers := properties.get(doing := "ssl.cipher.suites"):
            context.set_ciphers(ciphers)
        if revoked := properties.get(doing := "ssl.crl.location"):
            context.load_verify_locations(revoked)
            context.verify_flags |= ssl.VERIFY_CRL_CHECK_LEAF
        doing = "ssl.certificate and ssl.key"
        _identify(context, properties)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(f"[kafka]: cannot use the settings for {doing}: {error}") from None
    return context


def _trusting(location: str | None, pem: str | None) -> ssl.SSLContext:
    if location in (None, "", "probe"):
        return ssl.create_default_context(cadata=pem)
    if Path(location or "").is_dir():
        return ssl.create_default_context(capath=location, cadata=pem)
    return ssl.create_default_context(cafile=location, cadata=pem)


def _identify(context: ssl.SSLContext, properties: Mapping[str, str]) -> None:
    # Python reads certificates only from files. The directory is private, and gone at once.
    with tempfile.TemporaryDirectory() as directory:
        paths = {}
        for part in ("certificate", "key"):
            if pem := properties.get(f"ssl.{part}.pem"):
                paths[part] = Path(directory, part)
                paths[part].write_text(pem)
            elif location := properties.get(f"ssl.{part}.location"):
                paths[part] = Path(location)
        if "certificate" in paths:
            # With no password at all, OpenSSL would ask for one on the terminal.
            password = properties.get("ssl.key.password", "")
            context.load_cert_chain(paths["certificate"], paths.get("key"), password)
        elif paths:
            raise ValueError("there is a key but no certificate")


def _untranslatable(what: str, advice: str) -> InputError:
    return InputError(f"[kafka]: Faust's Kafka client cannot use {what}. {advice}")
