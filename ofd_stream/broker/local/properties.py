"""The server.properties of a single KRaft node that starts quickly and stays light."""

from collections.abc import Mapping
from pathlib import Path

HOST = "127.0.0.1"

_SINGLE_NODE: dict[str, object] = {
    "process.roles": "broker,controller",
    "node.id": 1,
    "controller.listener.names": "CONTROLLER",
    "inter.broker.listener.name": "PLAINTEXT",
    "offsets.topic.replication.factor": 1,
    "transaction.state.log.replication.factor": 1,
    "transaction.state.log.min.isr": 1,
    "share.coordinator.state.topic.replication.factor": 1,
    "share.coordinator.state.topic.min.isr": 1,
    # As on most production clusters, so that a misspelt topic is an error here too.
    "auto.create.topics.enable": "false",
}

_LIGHT: dict[str, object] = {
    "offsets.topic.num.partitions": 2,
    "transaction.state.log.num.partitions": 2,
    "num.network.threads": 2,
    "num.io.threads": 4,
    "background.threads": 2,
    "log.cleaner.dedupe.buffer.size": 32 * 2**20,
    "log.index.size.max.bytes": 2**20,
}

_QUICK: dict[str, object] = {
    "group.initial.rebalance.delay.ms": 0,
    "group.min.session.timeout.ms": 1000,
    "transaction.abort.timed.out.transaction.cleanup.interval.ms": 500,
    "log.cleaner.backoff.ms": 500,
    "log.retention.check.interval.ms": 1000,
    "log.initial.task.delay.ms": 1000,
    "log.segment.delete.delay.ms": 1000,
    # A lone voter has nobody to wait for.
    "controller.quorum.election.timeout.ms": 100,
    # After a kill, the broker cannot register again until its old session has expired.
    "broker.heartbeat.interval.ms": 250,
    "broker.session.timeout.ms": 6000,
}


def server_properties(
    data: Path,
    ports: Mapping[str, int],
    sasl_users: Mapping[str, str],
    tls_pem: Path | None,
    extra: Mapping[str, object],
) -> str:
    """Return the file's text. `ports` is by listener, each named as its security protocol."""
    listeners = ",".join(f"{name}://{HOST}:{port}" for name, port in ports.items())
    properties = _SINGLE_NODE | _LIGHT | _QUICK
    properties |= {
        "log.dirs": data,
        "listeners": listeners,
        "advertised.listeners": listeners,
        "controller.quorum.voters": f"1@{HOST}:{ports['CONTROLLER']}",
        "listener.security.protocol.map": ",".join(
            f"{name}:{'PLAINTEXT' if name == 'CONTROLLER' else name}" for name in ports
        ),
    }
    for name in ports:
        if name.startswith("SASL"):
            properties["sasl.enabled.mechanisms"] = "PLAIN"
            properties[f"listener.name.{name.lower()}.plain.sasl.jaas.config"] = _jaas(sasl_users)
    if tls_pem:
        properties |= {"ssl.keystore.type": "PEM", "ssl.keystore.location": tls_pem.absolute()}
    properties |= extra
    return "".join(f"{key}={_escape(str(value))}\n" for key, value in properties.items())


def _jaas(users: Mapping[str, str]) -> str:
    def quoted(text: str) -> str:
        return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'

    logins = " ".join(f"user_{name}={quoted(password)}" for name, password in users.items())
    return f"org.apache.kafka.common.security.plain.PlainLoginModule required {logins};"


def _escape(value: str) -> str:
    """Java reads the file as Latin-1, so all else is written as UTF-16 escapes."""
    units = memoryview(value.encode("utf-16")).cast("H")[1:]
    return "".join(chr(u) if 32 <= u < 127 and chr(u) != "\\" else f"\\u{u:04x}" for u in units)
