import csv
import json
import uuid

import pytest
from click.testing import CliRunner

from ofd_stream.cli.main import main
from ofd_stream.rules.parsing import parse_rule
from ofd_stream.rules.reading import read_rules

ROWS = [(f"c{i % 8}", f"drug {i % 8}" if i % 5 else f"brand {i % 8}", i) for i in range(200)]


def write(path, rows):
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows(rows)
    return path


def discover(*arguments, status=0):
    result = CliRunner().invoke(main, ["discover", *map(str, arguments)], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def rules_in(result, directory):
    (directory / "found").write_text(result.stdout, encoding="utf-8")
    return set(read_rules(directory / "found"))


@pytest.fixture
def table(tmp_path):
    return write(tmp_path / "table.csv", [("code", "drug", "id"), *ROWS])


@pytest.fixture
def synonyms(tmp_path):
    pairs = [(i, f"{kind} {i}") for i in range(8) for kind in ("drug", "brand")]
    return f"DRUG={write(tmp_path / 'drugs.csv', [('sense', 'value'), *pairs])}"


@pytest.mark.parametrize("mode", [[], ["--exact"], ["--max-error", "0.01"]])
def test_text_and_json_are_the_same_rules_file(table, synonyms, tmp_path, mode):
    text = rules_in(discover(table, "--ontology", synonyms, "--stats", *mode), tmp_path)
    assert parse_rule("code -> drug") in text
    assert rules_in(discover(table, "--ontology", synonyms, "--json", *mode), tmp_path) == text


def test_a_ranked_rule_shows_its_evidence(table, synonyms):
    text = discover(table, "--ontology", synonyms).stdout
    assert "support 200 rows in 8 classes, error 0.0%, synonyms 20.0%" in text
    assert "e.g. 'c0': 'drug 0' ×20, 'brand 0' ×5" in text
    first = json.loads(discover(table, "--ontology", synonyms, "--json").stdout)["rules"][0]
    assert (first["antecedent"], first["consequent"]) == (["code"], "drug")
    assert (first["support"], first["error"], first["synonym_share"]) == (200, 0, 0.2)


def test_an_inheritance_rule(tmp_path):
    terms = tmp_path / "terms.obo"
    stanzas = (f"[Term]\nid: D:{name}\nname: {name}\nis_a: D:nsaid\n" for name in ("ibu", "napro"))
    terms.write_text("\n".join(["format-version: 1.2\n", *stanzas]))
    rows = [("symptom", "drug"), ("pain", "ibu"), ("pain", "napro"), ("cough", "codeine")]
    arguments = write(tmp_path / "t.csv", rows), "--exact", "--ontology", f"drug={terms}"
    assert "symptom -> drug" not in discover(*arguments).stdout
    assert "symptom -> drug" in discover(*arguments, "--ancestors", "1").stdout


def test_fields_rows_and_antecedents_can_be_limited(table):
    limits = "--field", "code", "--field", "id", "--rows", "1", "--max-antecedent", "0"
    document = json.loads(discover(table, "--exact", "--json", *limits).stdout)
    assert document["rows"] == 1
    assert document["rules"] == [{"antecedent": [], "consequent": name} for name in ("code", "id")]


def test_data_cannot_end_a_comment_or_drive_the_terminal(tmp_path):
    rows = [(f"k{i % 9}", f"\x1b[2J{i % 9}\nx -> y", f"v{i % 9}") for i in range(90)]
    path = write(tmp_path / "t.csv", [("a, #1", "b", "c\x1b[31m"), *rows])
    result = CliRunner().invoke(main, ["discover", str(path)], color=True)
    assert "\x1b" not in result.stdout
    assert {name for rule in rules_in(result, tmp_path) for name in rule.fields} == {"a, #1", "b"}


def test_no_rules_is_an_empty_list_and_a_hint(tmp_path):
    result = discover(write(tmp_path / "t.csv", [("a", "b"), ("x", "y")]), "--json")
    assert json.loads(result.stdout)["rules"] == []
    assert "--exact" in result.stderr


def test_a_spent_budget_is_reported_in_the_output_too(table):
    result = discover(table, "--exact", "--time-budget", "1e-9")
    assert "# Incomplete: the time budget" in result.stdout
    assert "Raise the budget" in result.stderr


def test_bad_usage(table, tmp_path):
    assert "either" in discover(status=2).stderr
    assert "contradict" in discover(table, "--exact", "--max-error", "0.1", status=2).stderr
    assert "Did you mean 'drug'" in discover(table, "--fold-case", "drugs", status=2).stderr
    assert "no records" in discover(write(tmp_path / "e.csv", [("a", "b")]), status=2).stderr


def test_a_topic_is_read_with_the_ontologies_of_its_config(kafka, table, synonyms, tmp_path):
    name = f"discover-{uuid.uuid4().hex[:8]}"
    config = tmp_path / "pipeline.toml"
    config.write_text(
        f'name = "{name}"\nsource = "{name}.raw"\nstate_dir = "state"\n'
        f'[kafka]\n"bootstrap.servers" = "{kafka.bootstrap}"\n[ontologies]\ndrug = "drugs.csv"\n'
    )
    assert CliRunner().invoke(main, ["publish", str(table), "-c", str(config)]).exit_code == 0
    assert parse_rule("code -> drug") in rules_in(discover("-c", config), tmp_path)
