"""`check`, on the examples of the OFD paper (Zheng et al., JDIQ 2022)."""

import json

import pytest
from click.testing import CliRunner

from ofd_stream.cli.main import main

TRIALS = """\
CC,CTRY,SYMP,DIAG,MED
US,USA,joint pain,osteoarthritis,ibuprofen
IN,India,joint pain,osteoarthritis,NSAID
CA,Canada,joint pain,osteoarthritis,naproxen
IN,Bharat,nausea,migraine,analgesic
US,America,nausea,migraine,tylenol
US,USA,nausea,migraine,acetaminophen
IN,India,chest pain,hypertension,morphine
US,USA,headache,hypertension,cartia
US,USA,headache,hypertension,tiazac
US,America,headache,hypertension,tiazac
US,USA,headache,hypertension,tiazac
"""
COUNTRIES = "sense,value\nus,USA\nus,America\nus,United States\nin,India\nin,Bharat\n"
DRUGS = "sense,value\nFDA,diltiazem\nFDA,cartia\nFDA,tiazac\nMoH,cartia\nMoH,aspirin\nMoH,ASA\n"


@pytest.fixture
def check(tmp_path):
    def run(table, rule, *options, **ontologies):
        (tmp_path / "table.csv").write_text(table)
        for field, text in ontologies.items():
            (tmp_path / f"{field}.csv").write_text(text)
            options += ("--ontology", f"{field}={tmp_path / field}.csv")
        return CliRunner().invoke(
            main, ["check", str(tmp_path / "table.csv"), "--rule", rule, *options]
        )

    return run


def violated(result):
    [rule] = json.loads(result.stdout)["rules"]
    assert result.exit_code == (1 if rule["violations"] else 0)
    return {" / ".join(found["antecedent"].values()) for found in rule["violations"]}


def test_table_1_breaks_the_fd_and_obeys_the_ofd(check):
    assert violated(check(TRIALS, "CC -> CTRY", "--json")) == {"US", "IN"}
    assert violated(check(TRIALS, "CC -> CTRY", "--json", CTRY=COUNTRIES)) == set()


def test_table_1_s_updates_leave_the_headache_class_without_a_sense(check):
    updated = TRIALS.replace("tiazac", "ASA", 1).removesuffix("tiazac\n") + "adizem\n"
    before, after = (check(t, "SYMP, DIAG -> MED", "--json", MED=DRUGS) for t in (TRIALS, updated))
    assert violated(after) - violated(before) == {"hypertension / headache"}


def test_table_2_is_violated_although_every_pair_agrees(check):
    senses = "sense,value\nC,v\nD,v\nD,w\nF,w\nC,z\nF,z\nG,z\n"
    for values, expected in (("vw", set()), ("vz", set()), ("wz", set()), ("vwz", {"u"})):
        table = "X,Y\n" + "".join(f"u,{value}\n" for value in values)
        assert violated(check(table, "X -> Y", "--json", Y=senses)) == expected


def test_the_report_shows_values_as_text(check):
    result = check("a,b\n1,[red]x\n1,[red]x\n1,\x1b[2J\n", "a -> b")
    assert result.exit_code == 1
    assert "[red]x ×2" in result.stdout
    assert "\\x1b[2J ×1" in result.stdout


def test_an_ontology_finds_its_field_whatever_the_case(check):
    assert violated(check(TRIALS, "cc -> ctry", "--json", Ctry=COUNTRIES)) == set()


@pytest.mark.parametrize(
    ("rule", "ontologies", "message"),
    [
        ("CC -> CNTRY", {}, "Did you mean 'CTRY'?"),
        ("CC -> CTRY", {"CNTRY": COUNTRIES}, "Did you mean 'CTRY'?"),
        ("CC CTRY", {}, "has no arrow"),
        ("# none", {}, "holds no rule"),
    ],
)
def test_bad_input_exits_with_2(check, rule, ontologies, message):
    result = check(TRIALS, rule, **ontologies)
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_a_redundant_rule_gets_a_warning(check):
    assert "redundant" in check(TRIALS, "CC -> CTRY", "--rule", "CC, SYMP -> CTRY").stderr
