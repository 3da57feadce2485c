import json
import subprocess
import sys
from os import environ
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from click.testing import CliRunner

from ofd_stream.cli.main import main

TABLE = b"Diagnosis;Drug;Note\r\nh;cartia;007\r\nh;ASA;NA\r\nh;tiazac;\r\nh;adizem;x\r\n"
DRUGS = "sense,value\nFDA,cartia\nFDA,tiazac\nMoH,cartia\nMoH,ASA\nMoH,aspirin\n"
RULE = "--rule=diagnosis -> drug"
INPUTS = ("trials.csv", RULE, "--ontology=DRUG=drugs.csv")
HOSPITAL = Path(__file__).resolve().parents[3] / "shared" / "data" / "hospital"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("trials.csv").write_bytes(TABLE)
    Path("drugs.csv").write_text(DRUGS)


def run(*arguments, status=0):
    result = CliRunner().invoke(main, arguments, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def front(*options):
    document = json.loads(run("repair", *INPUTS, "--json", *options).stdout)
    return [(point["insertions"], point["changes"]) for point in document["front"]]


@pytest.mark.parametrize(
    "options", [(), ("--exact",), ("--beam=auto", "--theta=5"), ("--no-refine", "--verify")]
)
def test_json_lists_the_papers_front(options):
    assert front(*options) == [(0, 2), (1, 1), (2, 0)]


@pytest.mark.parametrize("tau", ["1", "25%", "49.9%"])
def test_tau_leaves_out_points_that_change_more(tau):
    assert front("--tau", tau) == [(1, 1), (2, 0)]


def test_the_first_point_within_tau_lists_all_its_insertions():
    document = json.loads(run("repair", *INPUTS, "--json", "--tau=0").stdout)
    assert {insertion["value"] for insertion in document["front"][0]["added"]} == {"ASA", "adizem"}


@pytest.mark.parametrize("point", ["0", "1", "2", "99", "knee"])
def test_a_written_point_passes_check(point):
    run("check", *INPUTS, status=1)
    run("repair", *INPUTS, "--insertions", point, "-o", "out.csv", "--ontology-dir", "grown")
    run("check", "out.csv", RULE, "--ontology=drug=grown/drug.csv")


def test_only_the_changed_cells_differ_and_the_report_leaves_standard_output_to_them():
    result = run("repair", *INPUTS, "--insertions=0", "-o", "-")
    assert result.stdout_bytes == TABLE.replace(b"ASA", b"cartia").replace(b"adizem", b"cartia")
    assert "2 cells changed" in result.stderr


@pytest.mark.parametrize(("options", "cell"), [((), "u"), (("--no-fill",), "")])
def test_a_missing_value_is_filled_unless_refused(options, cell):
    Path("t.csv").write_text("x,a\n1,u\n1,u\n1,\n")
    result = run("repair", "t.csv", "--rule=x -> a", "--insertions=0", "-o-", *options)
    assert result.stdout.splitlines()[-1] == f"1,{cell}"


def test_a_ragged_row_is_reported_and_kept():
    Path("t.csv").write_text("x,a\n1,u\n1,u\n1,v,extra\n1,w\n")
    result = run("repair", "t.csv", "--rule=x -> a", "--insertions=0", "-o-")
    assert result.stdout == "x,a\n1,u\n1,u\n1,v,extra\n1,u\n"
    assert "line 4" in result.stderr


def test_numbers_stay_numbers_and_an_emptied_one_is_null():
    rows = [*[(1, 1, 10)] * 3, *[(2, 2, 20)] * 3, (1, 1, 11), (1, 2, 10)]
    records = [dict(zip("xya", row, strict=True)) for row in rows]
    Path("t.jsonl").write_text("".join(json.dumps(record) + "\n" for record in records))
    pq.write_table(pa.Table.from_pylist(records), "t.parquet")
    options = "--rule=x -> a", "--rule=y -> a", "--insertions=0"
    lines = run("repair", "t.jsonl", *options, "-o-").stdout.splitlines()
    run("repair", "t.parquet", *options, "-o", "out.parquet")
    assert [json.loads(line)["a"] for line in lines[-2:]] == [10, None]
    assert pq.read_table("out.parquet")["a"].to_pylist()[-2:] == [10, None]


def test_a_long_front_is_shown_in_few_lines_and_values_stay_text():
    rows = "".join(f"{n},a{n}\n{n},a{n}\n{n},\x1b[2J{n}\n" for n in range(3000))
    Path("t.csv").write_text("x,a\n" + rows)
    text = run("repair", "t.csv", "--rule=x -> a", "--plot=front.png").stdout
    assert len(text.splitlines()) < 25
    assert "of 3,001 points" in text
    assert r'"\u001b[2J0" as "a0"' in text
    assert Path("front.png").read_bytes().startswith(b"\x89PNG")


def test_an_ontology_does_not_overwrite_a_table_named_as_its_field():
    Path("drug.csv").write_bytes(TABLE)
    run("repair", "drug.csv", RULE, "--insertions=1", "--ontology-dir=.", status=2)
    assert Path("drug.csv").read_bytes() == TABLE


def test_a_field_name_cannot_place_an_ontology_outside_its_directory():
    Path("t.csv").write_text("x,../a\n1,u\n1,v\n")
    run("repair", "t.csv", "--rule=x -> ../a", "--insertions=1", "--ontology-dir=grown")
    assert [path.name for path in Path("grown").iterdir()] == ["..%2Fa.csv"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (("-o", "out.csv"), "--insertions"),
        (("--tau", "101%"), "percentage"),
        (("--tau", "0.65"), "percentage"),
        (("--tau", "1", "--insertions", "0", "-o", "out.csv"), "--tau allows 1"),
        (("--beam", "0"), "'auto'"),
        (("--theta", "nan"), "--theta"),
        (("--plot", "front.txt"), ".png"),
        (("--json", "--insertions=0", "-o-"), "standard output"),
        (("--rule", "diagnosis -> drugg"), "'Drug'"),
    ],
)
def test_bad_usage_is_explained_and_writes_nothing(options, message):
    assert message in run("repair", *INPUTS, *options, status=2).stderr
    assert not Path("out.csv").exists()


@pytest.mark.skipif(not HOSPITAL.is_dir(), reason=f"{HOSPITAL} is absent")
def test_hospitals_cyclic_rules_hold_after_repair_whatever_the_hash_seed():
    rules = f"--rules={HOSPITAL / 'rules.txt'}"
    program = [sys.executable, "-m", "ofd_stream", "repair", HOSPITAL / "dirty.csv", rules]
    documents = {
        subprocess.run(
            [*program, "--json", "--insertions=0", f"-o{seed}.csv"],
            env={**environ, "PYTHONHASHSEED": seed},
            capture_output=True,
            check=True,
        ).stdout
        for seed in "12"
    }
    assert len(documents) == 1
    assert Path("1.csv").read_bytes() == Path("2.csv").read_bytes()
    run("check", "1.csv", rules)
