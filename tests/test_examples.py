"""The files of examples/, used as the README uses them."""

import csv
import json
from pathlib import Path

import pytest
from click.testing import CliRunner

from ofd_stream.cli.main import main
from ofd_stream.config import load_config
from ofd_stream.demo.shipments import RULES, Shipments
from scripts import write_examples

EXAMPLES = Path(__file__).parents[1] / "examples"
ARGUMENTS = ["shipments.csv", "--rules", "rules.txt", "--ontology", "country=countries.csv"]


@pytest.fixture(autouse=True)
def in_examples(monkeypatch):
    monkeypatch.chdir(EXAMPLES)


def test_the_generated_files_are_up_to_date(tmp_path):
    write_examples.main(tmp_path)
    for name in ("shipments.csv", "countries.csv"):
        assert (EXAMPLES / name).read_bytes() == (tmp_path / name).read_bytes()


def test_cleaning_repairs_every_error_and_proposes_every_local_name(tmp_path):
    output = ["-o", str(tmp_path / "out.csv"), "--events", str(tmp_path / "events")]
    result = CliRunner().invoke(main, ["clean", *ARGUMENTS, *output])
    assert result.exit_code == 0, result.output
    shipments = Shipments()
    with (tmp_path / "out.csv").open(encoding="utf-8", newline="") as file:
        assert list(csv.DictReader(file)) == [s.truth for s in shipments.take(write_examples.ROWS)]
    proposals = (tmp_path / "events/review.jsonl").read_bytes().splitlines()
    local_names = {"Deutschland", "España", "Nederland", "Schweiz", "Sverige"}
    assert {json.loads(line)["value"] for line in proposals} == local_names


def test_checking_finds_violations():
    result = CliRunner().invoke(main, ["check", *ARGUMENTS])
    assert result.exit_code == 1
    assert "Deutschland" in result.stdout


def test_the_config_has_the_same_rules_and_ontology():
    plan = load_config(EXAMPLES / "pipeline.toml").plan()
    assert tuple(map(str, plan.rules)) == RULES
    assert list(plan.ontology("country").senses_of("United States of America")) == ["US"]
