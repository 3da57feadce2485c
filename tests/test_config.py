import re
from pathlib import Path
from typing import get_args

import pytest
from pydantic import BaseModel

from ofd_stream.config import Config, load_config
from ofd_stream.errors import InputError

TOP = 'name = "trials"\nsource = "trials.raw"\n'
KAFKA = '[kafka]\n"bootstrap.servers" = "127.0.0.1:9092"\n'
PAGE = (Path(__file__).parents[1] / "docs" / "configuration.md").read_text()


@pytest.fixture
def load(tmp_path):
    def load(text):
        path = tmp_path / "pipeline.toml"
        path.write_bytes(text if isinstance(text, bytes) else text.encode())
        return load_config(path)

    return load


def test_paths_are_relative_to_the_file_and_make_a_plan(load, tmp_path):
    (tmp_path / "rules.txt").write_text("code → country\nzip -> city\n")
    (tmp_path / "a.csv").write_text("sense,value\nus,USA\n")
    (tmp_path / "b.csv").write_text("sense,value\nus,America\n")
    config = load(
        TOP
        + 'rules = ["zip -> city"]\nrules_file = "rules.txt"\n'
        + KAFKA
        + '"ssl.ca.location" = "ca.pem"\n'
        + '[ontologies]\ncountry = ["a.csv", {path = "b.csv"}]\ncity = "a.csv"\n'
        + "[fields.country]\nfold_case = true\n[fields.zip]\nmissing = ['?']\n"
        + '[records.registry]\nurl = "https://127.0.0.1"\nca_file = "ca.pem"\n'
    )
    assert config.state_dir == tmp_path / "state"
    assert config.kafka["ssl.ca.location"] == str(tmp_path / "ca.pem")
    assert config.records.registry.ca_file == tmp_path / "ca.pem"
    plan = config.plan()
    assert list(map(str, plan.rules)) == ["zip -> city", "code -> country"]
    assert all(map(plan.ontology("country").knows, ["usa", "AMERICA"]))
    assert plan.ontology("zip").matching.is_missing("?")


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_marks_and_line_ends_do_not_matter(load, encoding):
    assert load((TOP + KAFKA).replace("\n", "\r\n").encode(encoding)) == load(TOP + KAFKA)


def test_variables_and_unquoted_properties(load, monkeypatch):
    monkeypatch.setenv("SECRET", 'a"${b}')
    monkeypatch.setenv("PORT", "9100")
    config = load(
        TOP
        + '[kafka]\nbootstrap.servers = ["a:1", "${UNSET_HOST:-b}:2"]\n'
        + 'sasl.password = "${SECRET}"\n'
        + 'client.id = "$${KEPT}"\nsocket.keepalive.enable = true\n'
        + '[worker]\nmetrics_port = "${PORT}"\n'
    )
    assert config.kafka == {
        "bootstrap.servers": "a:1,b:2",
        "sasl.password": 'a"${b}',
        "client.id": "${KEPT}",
        "socket.keepalive.enable": "true",
    }
    assert config.worker.metrics_port == 9100
    assert "${b}" not in repr(config)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('name = "x"\n' + KAFKA, "source is required"),
        (TOP, 'kafka: "bootstrap.servers" is required'),
        (TOP + "rule = []\n" + KAFKA, "unknown key rule. Did you mean rules?"),
        (TOP + KAFKA + "[window]\nsecnds = 1", "unknown key window.secnds. Did you mean seconds?"),
        (TOP + KAFKA + "[window]\nseconds = 0", "window.seconds: Input should be greater than 0"),
        (TOP + 'policy = "repair"\n' + KAFKA, "It belongs in [cleaning]."),
        (TOP + KAFKA + 'rules = ["a -> b"]', "kafka: rules belongs at the top of the file"),
        (TOP + KAFKA + "[window]\nrules = []", "It belongs at the top of the file"),
        (TOP + KAFKA + "[fields.a]\nfoldcase = true", "Did you mean fold_case?"),
        (TOP + KAFKA + "[records.registry]\nurl = 'http://r'\nusrname = 'u'", "mean username?"),
        (TOP + KAFKA + '[ontologies]\nafter.country = "c.ttl"', "dotted field name in quotes"),
        (TOP + KAFKA + '"group.id" = "g"', '"group.id" cannot be set'),
        (TOP + KAFKA + '"sasl.password" = "${UNSET_SECRET}"', 'kafka."sasl.password": the env'),
        (TOP + 'rules = ["a b"]\n' + KAFKA, "rules: rule: 'a b' has no arrow"),
        ('name = "a b"\nsource = "s"\n' + KAFKA, "name: Kafka allows only"),
        ('name = "a"\nsource = "a.cleaned"\n' + KAFKA, "one of this pipeline's own topics"),
        (TOP + "[kafka", "is not valid TOML"),
    ],
)
def test_errors_name_the_file_and_the_key(load, text, message):
    with pytest.raises(InputError, match=r"pipeline\.toml.*" + re.escape(message)):
        load(text)


def keys(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        for name, field in annotation.model_fields.items():
            yield from list(keys(field.annotation)) or [name]
    for argument in get_args(annotation):
        yield from keys(argument)


def test_the_docs_list_every_key_and_no_other():
    rows = (line.split("|")[1] for line in PAGE.splitlines() if line.startswith("| `"))
    assert {key for row in rows for key in re.findall(r"`(\w+)`", row)} == set(keys(Config)) - {
        "kafka"
    }


def test_the_docs_examples_load(load, monkeypatch):
    monkeypatch.setenv("KAFKA_PASSWORD", "secret")
    whole, *sections = re.findall(r"```toml\n(.*?)```", PAGE, re.DOTALL)
    assert load(whole).name == "trials"
    for section in sections:
        load(TOP + ("" if "[kafka]" in section else KAFKA) + section)
