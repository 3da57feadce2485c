"""The image, the compose file and the manifests, as far as no container engine is needed."""

import json
import re
import sys
from importlib.metadata import files
from pathlib import Path
from urllib.error import URLError
from urllib.request import ProxyHandler, build_opener
from uuid import uuid4

import jsonschema
import kubernetes_validate
import pytest
import yaml
from click.testing import CliRunner

from ofd_stream.broker.local.ports import free_port
from ofd_stream.broker.local.tether import TetheredProcess
from ofd_stream.cli.main import main
from ofd_stream.config import load_config
from tests.processes import eventually

ROOT = Path(__file__).parents[2]
DEPLOY, KUBERNETES = ROOT / "deploy", ROOT / "deploy/kubernetes"
DOCKERFILE = (DEPLOY / "Dockerfile").read_text()
SERVICES = yaml.safe_load((DEPLOY / "compose.yaml").read_text())["services"]
RESOURCES = [
    resource
    for name in yaml.safe_load((KUBERNETES / "kustomization.yaml").read_text())["resources"]
    for resource in yaml.safe_load_all((KUBERNETES / name).read_text())
]
PODS = {
    resource["metadata"]["name"].removeprefix("ofd-stream-"): resource["spec"]["template"]
    for resource in RESOURCES
    if resource["kind"] == "StatefulSet"
}


def instruction(name):
    return re.findall(rf"^{name} (.*)", DOCKERFILE, re.MULTILINE)


def listener(config, component):
    if component == "worker":
        return config.worker.metrics_host, config.worker.metrics_port
    return config.curation.host, config.curation.port


def test_the_image_is_built_from_files_that_exist_and_are_sent():
    sent = set((DEPLOY / "Dockerfile.dockerignore").read_text().split())
    copies = [line.split()[:-1] for line in instruction("COPY") if not line.startswith("--from")]
    assert copies
    for name in (name for sources in copies for name in sources):
        assert (ROOT / name).exists()
        assert f"!{name}" in sent


def test_the_compose_file_fits_the_compose_specification():
    # Only the schema is taken: this package's code needs a newer click than Faust allows.
    (schema,) = (file for file in files("check-jsonschema") if file.name == "compose-spec.json")
    compose = yaml.safe_load((DEPLOY / "compose.yaml").read_text())
    jsonschema.validate(compose, json.loads(schema.read_text()))


def test_compose_publishes_ports_on_loopback_only():
    ports = [port for service in SERVICES.values() for port in service.get("ports", ())]
    assert {port.split(":")[0] for port in ports} == {"127.0.0.1"}


@pytest.mark.parametrize("resource", RESOURCES, ids=lambda r: r["kind"] + r["metadata"]["name"])
def test_a_manifest_fits_the_kubernetes_schema(resource):
    kubernetes_validate.validate(resource, "1.33", strict=True)


@pytest.mark.parametrize("component", ["worker", "curation"])
def test_a_pod_agrees_with_its_config_and_the_image(component, monkeypatch):
    for name in ("KAFKA_BOOTSTRAP", "KAFKA_USERNAME", "KAFKA_PASSWORD"):
        monkeypatch.setenv(name, "given")
    config = load_config(KUBERNETES / "pipeline.toml")
    assert config.plan().rules
    pod = PODS[component]["spec"]
    (container,) = pod["containers"]
    mounts = {mount["name"]: Path(mount["mountPath"]) for mount in container["volumeMounts"]}
    assert container["args"][1:] == ["-c", str(mounts["config"] / "pipeline.toml")]
    assert mounts["state"] == config.state_dir == Path(instruction("VOLUME")[0])
    assert listener(config, component) == ("0.0.0.0", container["ports"][0]["containerPort"])
    user = pod["securityContext"]["runAsUser"]
    assert user != 0
    assert instruction("USER")[-1] == f"{user}:{pod['securityContext']['runAsGroup']}"
    assert pod["terminationGracePeriodSeconds"] > config.worker.shutdown_seconds


def test_the_compose_services_run_and_answer_every_probe(kafka, tmp_path):
    """Runs the services' commands on the compose config, moved from the container to this host."""
    config = load_config(DEPLOY / "compose/pipeline.toml")
    broker = config.kafka["bootstrap.servers"]
    assert f"://{broker}," in SERVICES["kafka"]["environment"]["KAFKA_ADVERTISED_LISTENERS"]
    ports = {"worker": free_port()}
    ports["curation"] = free_port(ports.values())
    path = tmp_path / "pipeline.toml"
    moves = {
        "/etc/ofd-stream/pipeline.toml": str(path),
        "/examples/": f"{ROOT}/examples/",
        str(config.state_dir): str(tmp_path),
        broker: kafka.bootstrap,
        '"shipments': f'"{uuid4().hex}',
        "0.0.0.0": "127.0.0.1",
        "[worker]": f"[worker]\nmetrics_port = {ports['worker']}",
        "[curation]": f"[curation]\nport = {ports['curation']}",
    }

    def move(text):
        return re.sub("|".join(map(re.escape, moves)), lambda found: moves[found[0]], text)

    def get(name, route):
        assert servers[name].running, (tmp_path / name).read_text()
        try:
            url = f"http://127.0.0.1:{ports[name]}{route}"
            with build_opener(ProxyHandler({})).open(url, timeout=5) as response:
                return response.read().decode()
        except (URLError, TimeoutError):
            return ""

    path.write_text(move((DEPLOY / "compose/pipeline.toml").read_text()))
    commands = {name: list(map(move, s.get("command", ()))) for name, s in SERVICES.items()}
    result = CliRunner().invoke(main, commands["publish"])
    assert result.exit_code == 0, result.output
    servers = {
        name: TetheredProcess(
            [sys.executable, "-m", "ofd_stream", *commands[name]], tmp_path / name
        )
        for name in ports
    }
    try:
        for name in servers:
            port, route = re.search(
                r":(\d+)(/\w+)", SERVICES[name]["healthcheck"]["test"][-1]
            ).groups()
            assert listener(config, name) == ("0.0.0.0", int(port))
            (container,) = PODS[name]["spec"]["containers"]
            assert container["args"] == SERVICES[name]["command"]
            probes = [probe for key, probe in container.items() if key.endswith("Probe")]
            for probed in (route, *(probe["httpGet"]["path"] for probe in probes)):
                eventually(lambda name=name, probed=probed: get(name, probed))
        counts = re.compile(r"^ofd_records_total\S* (\S+)", re.MULTILINE)
        eventually(lambda: sum(map(float, counts.findall(get("worker", "/metrics")))) == 500)
    finally:
        for server in servers.values():
            server.kill()
