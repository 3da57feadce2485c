import base64
import json

import pytest
from click.testing import CliRunner

from ofd_stream.cli.main import main

RULE = "--rule", "code -> country"
HEADER = "code,country\n"
GOOD = "DE,Germany\n" * 20


@pytest.fixture
def clean(tmp_path, monkeypatch):
    """Return a function that cleans a text, and gives the result and the output's text."""
    monkeypatch.chdir(tmp_path)

    def run(text, *options, suffix="csv"):
        source, target = tmp_path / f"in.{suffix}", tmp_path / f"out.{suffix}"
        source.write_text(text)
        target.unlink(missing_ok=True)
        result = CliRunner().invoke(main, ["clean", source.name, "-o", target.name, *options])
        return result, target.read_text() if target.exists() else None

    return run


def read_events(path):
    return [json.loads(line) for line in path.read_text().splitlines()]


def test_events_explain_what_happened_to_each_line(clean, tmp_path):
    rest = "DE,Deutschland\nDE,too,many\n"
    result, output = clean(HEADER + GOOD + "DE,Germani\n" + rest, *RULE, "--events", "events")

    assert output == HEADER + GOOD + "DE,Germany\n" + rest
    assert "23 records: 20 passed, 1 repaired, 1 pending, 1 unreadable." in result.stdout
    assert "line 24" in result.stderr
    found = {path.stem: read_events(path) for path in (tmp_path / "events").iterdir()}
    assert found.keys() == {"violations", "repairs", "review", "dead-letters"}
    [repair], [proposal], [letter] = found["repairs"], found["review"], found["dead-letters"]
    assert (repair["source"]["line"], repair["old"], repair["new"]) == (22, "Germani", "Germany")
    assert (proposal["value"], proposal["sense"]) == ("Deutschland", "=Germany")
    assert base64.b64decode(letter["original"]).startswith(b"DE,too,many")
    assert {event["value"] for event in found["violations"]} == {"Germani", "Deutschland"}


def test_the_json_summary_adds_up(clean):
    result, _ = clean(HEADER + GOOD + "DE,Germani\nDE,\nDE,BRD\n", *RULE, "--json", "--window", "7")
    summary = json.loads(result.stdout)
    assert [summary[name] for name in ("records", "passed", "repaired", "pending")] == [
        23,
        20,
        2,
        1,
    ]
    assert (summary["rules"][0]["outliers"], summary["rules"][0]["repairs"]) == (2, 2)


def test_a_pipe_carries_only_the_table():
    text = HEADER + GOOD + "DE,Germani\n"
    result = CliRunner().invoke(main, ["clean", "-", "-o", "-", *RULE], input=text)
    assert result.stdout == HEADER + GOOD + "DE,Germany\n"
    assert "1 repaired" in result.stderr


@pytest.mark.parametrize("option", ["--no-fill", "--observe-only"])
def test_options_that_leave_a_gap(clean, option):
    text = HEADER + GOOD + "DE,\n"
    assert clean(text, *RULE)[1] == HEADER + GOOD + "DE,Germany\n"
    assert clean(text, *RULE, option)[1] == text


def test_a_second_file_continues_from_the_first(clean):
    second = HEADER + "DE,Germani\n"
    assert clean(second, *RULE)[1] == second
    clean(HEADER + GOOD, *RULE, "--state", "state")
    result, output = clean(second, "--state", "state")
    assert output == HEADER + "DE,Germany\n"
    assert "those of the last run" in result.stderr


def test_a_run_that_fails_counts_nothing_and_writes_nothing(clean, tmp_path):
    """The missing field shows only at the end of the file, after windows have been counted."""
    options = *RULE, "--state", "state", "--events", "events", "--window", "5"
    records = '{"code": "DE", "country": "Germany"}\n' * 20
    result, output = clean(records, *options, "--rule", "code -> absent", suffix="jsonl")
    assert (result.exit_code, output) == (2, None)
    assert not list((tmp_path / "events").iterdir())

    slip = '{"code": "DE", "country": "Germani"}\n'
    assert clean(slip, *options, suffix="jsonl")[1] == slip


def test_with_a_half_life_a_later_value_wins(clean):
    text = HEADER + GOOD * 10 + "DE,BRD\n" * 60
    options = *RULE, "--policy", "repair", "--window", "10"
    assert clean(text, *options)[1].endswith("DE,Germany\n")
    assert clean(text, *options, "--half-life", "20")[1].endswith("DE,BRD\n")


@pytest.mark.parametrize("text", [HEADER, HEADER + "DE,Germany\n"])
@pytest.mark.parametrize("options", [(), RULE])
def test_a_file_with_nothing_to_clean_is_copied(clean, text, options):
    result, output = clean(text, *options)
    assert (result.exit_code, output) == (0, text)


def test_one_column_under_two_spellings_is_one_field(clean):
    """The rules were once two fields to the engine, which then did not see their chain."""
    rows = "1,10115,Berlin\n" * 20 + "2,80331,Munich\n" * 20
    rules = "--rule", "id -> ZIP", "--rule", "zip -> city"
    _, output = clean("id,Zip,city\n" + rows + "1,80331,Berlin\n", *rules)
    assert output.endswith("\n1,10115,Berlin\n")
