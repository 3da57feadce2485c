import json
import uuid

import click
import pytest
from click.testing import CliRunner

from ofd_stream.broker.clients import open_producer
from ofd_stream.broker.layout import ensure_topics
from ofd_stream.cli.main import main
from ofd_stream.cli.ontology_options import ontology_options, parse_source
from ofd_stream.config import load_config
from ofd_stream.embedded.state import StateDirectory
from ofd_stream.errors import InputError
from ofd_stream.events import OntologyEntry, encode
from ofd_stream.values import Matching
from tests.ontology.samples import load, sample, synonyms


@pytest.fixture
def here(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "terms.obo").write_text(sample("terms.obo"))
    return tmp_path


def run(*arguments, status=0):
    result = CliRunner().invoke(main, ["ontology", *arguments], catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def test_lookup_lists_every_sense_of_a_value(here):
    senses = json.loads(run("lookup", "terms.obo", "cold", "--json").stdout)["senses"]
    assert [sense["id"] for sense in senses] == ["EX:3", "EX:4"]
    assert senses[0]["synonyms"] == ["cold", "01907", "rhume"]
    assert "is a:  EX:1  maladie" in run("lookup", "terms.obo", "COLD", "--fold-case").stdout


def test_lookup_of_an_unknown_value_has_no_senses_and_a_hint(here):
    assert json.loads(run("lookup", "terms.obo", "copd", "--json").stdout) == {"senses": []}
    assert "Did you mean 'COPD'?" in run("lookup", "terms.obo", "copd").stdout


def test_a_files_escape_codes_do_not_reach_the_terminal(here):
    (here / "a.csv").write_text("sense,value\n\x1b[2J,a\n\x1b[2J,\x1b]0;b\x07\n")
    assert run("lookup", "a.csv", "a").stdout == "\\x1b[2J\n  a\n  \\x1b]0;b\\x07\n"


def test_coverage(here):
    values = ["cold", "cold", "NA", "copd", "flu", "flu", "", "?"]
    (here / "data.csv").write_text("n,Illness\n" + "".join(f"1,{value}\n" for value in values))
    arguments = [
        "coverage",
        "data.csv",
        "--ontology",
        "illness=terms.obo",
        "--missing",
        "illness=?",
    ]
    unknown = [
        {"value": "flu", "count": 2, "near": None},
        {"value": "copd", "count": 1, "near": "COPD"},
    ]
    counts = {"records": 6, "known_records": 3, "values": 4, "known_values": 2, "missing": 2}
    assert json.loads(run(*arguments, "--json").stdout) == {
        "fields": [{"field": "illness", "share": 0.5, **counts, "unknown": unknown}]
    }
    assert "4 of 6 records (66.7%)" in run(*arguments, "--fold-case", "illness").stdout


def entry(value, sense, status="approved", field="illness"):
    return OntologyEntry(id=value, field=field, value=value, sense=sense, status=status)


ENTRIES = [
    entry("sniffles", "EX:3"),
    entry("grippe", "=flu"),
    entry("codl", "EX:3"),
    entry("codl", "EX:3", "rejected"),
]


def assert_grown(ontology):
    assert ontology.sense("EX:3").synonyms == ("cold", "01907", "rhume", "sniffles")
    assert ontology.sense("EX:1").synonyms == ("maladie", "disease", "illness")
    assert ontology.senses_of("flu") == ontology.senses_of("grippe") == ("=flu",)


@pytest.mark.parametrize("kind", ["skos", "csv"])
def test_export_adds_what_a_state_directory_approved(here, kind):
    StateDirectory(here / "state", create=True).append("ontology", ENTRIES)
    result = run("export", "terms.obo::ancestors=1", "--state", "state", "--format", kind)
    assert_grown(load(here, "exported", result.stdout_bytes))


def test_export_asks_which_field_and_needs_no_file(here):
    entries = [*ENTRIES, entry("US", "=USA", field="country")]
    StateDirectory(here / "state", create=True).append("ontology", entries)
    assert "--field" in run("export", "--state", "state", status=2).stderr
    run("export", "--state", "state", "--field", "Country", "-o", "out.csv")
    assert synonyms(load(here, "b.csv", (here / "out.csv").read_bytes())) == {"=USA": ("USA", "US")}


def test_export_adds_what_a_pipeline_approved(here, kafka):
    (here / "p.toml").write_text(
        f"""name = "export-{(name := uuid.uuid4().hex)}"
        source = "{name}.raw"
        rules = ["code -> illness"]
        state_dir = "state"
        kafka = {{ "bootstrap.servers" = "{kafka.bootstrap}" }}
        ontologies = {{ illness = {{ path = "terms.obo", ancestors = 1 }} }}"""
    )
    ensure_topics(config := load_config(here / "p.toml"))
    producer = open_producer(config)
    for event in ENTRIES:
        producer.produce(config.topic("ontology"), encode(event), event.id)
    assert producer.flush(30) == 0
    assert_grown(load(here, "exported", run("export", "-c", "p.toml").stdout_bytes))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ("export", "Name ontology FILES"),
        ("export terms.obo -o out.xlsx", "end the name with"),
        ("export terms.obo -o absent/out.ttl", "cannot be written"),
        ("lookup terms.obo::scope=related a", "The options are"),
        ("lookup terms.obo::scopes=any a", "scopes: Input should be"),
        ("coverage a.csv", "--ontology FIELD=FILE"),
        ("coverage a.csv --ontology terms.obo", "takes FIELD=FILE"),
        ("coverage a.csv --ontology a=terms.obo --ancestors b=1", "needs --ontology b=FILE"),
    ],
)
def test_bad_usage(here, arguments, message):
    assert message in run(*arguments.split(), status=2).stderr


def test_options_follow_a_files_name():
    source = parse_source('a=b.csv::columns=name, "x, y"::id-column=code::delimiter=tab')
    assert (source.path.name, source.columns) == ("a=b.csv", ("name", "x, y"))
    assert (source.id_column, source.delimiter) == ("code", "\t")
    with pytest.raises(InputError, match="delimiter"):
        parse_source('a.csv::delimiter="')


def test_a_command_gets_an_ontology_for_each_field_named(here):
    command = click.command()(ontology_options(lambda ontologies: ontologies))
    (here / "more.txt").write_text("flu, grippe\n")
    arguments = "--ontology a=terms.obo --ontology a=more.txt --ancestors 1 --fold-case b"
    ontologies = command.main(arguments.split(), standalone_mode=False)
    assert ontologies["a"].senses_of("rhume") == ("EX:3", "EX:1")
    assert ontologies["a"].senses_of("flu") == ("more:flu|grippe",)
    assert (len(ontologies["b"]), ontologies["b"].matching) == (0, Matching(fold_case=True))
