"""`review` and `curate` on a state directory, between runs of `clean`."""

import json

import pytest

from ofd_stream.embedded.state import StateDirectory
from tests.curation import events
from tests.curation.commands import Curate, proposal_of, proposals, run


@pytest.fixture
def source(tmp_path):
    return "--state", tmp_path / "state"


def clean(source, countries, *options):
    file, output = source[1].with_name("in.csv"), source[1].with_name("out.csv")
    file.write_text("code,country\n" + "".join(f"US,{name}\n" for name in countries))
    run("clean", file, "-o", output, "--rule", "code -> country", *source, *options)
    return [line.partition(",")[2] for line in output.read_text().splitlines()[1:]]


@pytest.mark.parametrize("options", [(), ("--fold-case", "country")])
def test_decisions_take_effect_on_the_next_run(source, options):
    clean(source, ["United States"] * 60 + ["America"] * 9 + ["Atlantis"] * 5, *options)
    synonym, error = proposals(*source)
    assert (synonym["value"], error["value"]) == ("America", "Atlantis")
    assert synonym["id"] in StateDirectory(source[1]).journal("review").read_text()
    run("review", "approve", synonym["id"][:5], "--by", "curator", "--why", "usual", *source)
    run("review", *source, "reject", error["id"])
    assert clean(source, ["America", "Atlantis"], *options) == ["America", "United States"]
    assert proposals(*source) == []

    run("review", "undo", error["id"], *source)
    assert clean(source, ["Atlantis"], *options) == ["Atlantis"]
    history = json.loads(run("review", "history", "--json", *source).stdout)["history"]
    assert [row["action"] for row in history] == ["undo", "reject", "approve"]
    assert (history[2]["by"], history[2]["why"]) == ("curator", "usual")
    detail = json.loads(run("review", "show", error["id"], *source).stdout)
    assert detail["examples"][0]["record"] == {"code": "US", "country": "Atlantis"}


def test_the_page_and_the_command_share_a_directory(source, tmp_path):
    clean(source, ["United States"] * 60 + ["America"] * 9)
    with Curate(tmp_path, *source) as curate:
        (row,) = curate.api("proposals")["proposals"]
        run("review", "reject", row["id"], *source)
        clean(source, ["Columbia"] * 9)
        rows = curate.api("proposals")["proposals"]
        assert {r["value"]: r["status"] for r in rows} == {
            "America": "rejected",
            "Columbia": "open",
        }
        curate.stop()
    assert len(StateDirectory(source[1]).journal("corrections").read_text().splitlines()) == 1


def test_what_cannot_be_decided_is_refused_and_nothing_is_stored(source):
    state = StateDirectory(source[1], create=True)
    early = events.proposal("USA", 2, spelling="Unitd", total=5)
    names = [f"Name {n}" for n in range(17)]
    state.append("review", [early, *(events.proposal(name, 2) for name in names)])
    state.append("shifts", [events.shift("Unitd", {"Unitd": 3})])
    ids = [row["id"] for row in proposals(*source)]
    shared = next(id_[0] for id_ in ids if sum(other[0] == id_[0] for other in ids) > 1)
    for arguments, message in [
        (["approve", ids[0], "nonsense"], "no proposal has the id 'nonsense'"),
        (["reject", shared], "ids start with"),
        (["approve", early.id], "is withdrawn"),
        (["approve", ids[0], "--into", "Unknown"], "no known sense"),
        (["approve", ids[0], "--why", "x" * 2001], "why"),
    ]:
        assert message in run("review", *arguments, *source, status=2).stderr
    assert not state.journal("decisions").exists()
    assert "either -c CONFIG or --state" in run("review", "list", status=2).stderr
    assert "holds no state" in run("review", "list", "--state", source[1] / "x", status=2).stderr

    run("review", "approve", early.id, "--into", events.NAME, *source)
    assert proposal_of("USA", *source, status="approved")["into"] == f"={events.NAME}"


def test_values_reach_the_terminal_as_text(source):
    event = events.proposal("[red]\x1b[2J", 2, spelling="\x9b31m")
    StateDirectory(source[1], create=True).append("review", [event])
    for arguments in (["list"], ["reject", event.id], ["history"]):
        output = run("review", *arguments, *source).stdout
        assert "[red]" in output
        assert "\x1b" not in output
        assert "\x9b" not in output
