import json
import tarfile
from contextlib import closing
from pathlib import Path

import pytest
from click.testing import CliRunner

import ofd_stream
from ofd_stream.cli.main import main
from ofd_stream.embedded.state import StateDirectory
from ofd_stream.engine.census import stored_classes
from ofd_stream.engine.store import ClassStore
from ofd_stream.events import Repair, RuleEntry, Shift, Violation
from tests.engine.driver import rows

RULE = "code -> country"


def countries(records, state):
    return [result.record["country"] for result in ofd_stream.clean(records, RULE, state=state)]


@pytest.fixture
def format_1(tmp_path):
    """A directory that release 0.1.0 wrote. Never make it anew: it stands for users' state.

    Two runs of `code -> country` and `code, year -> rank`, after which Deutschland was approved
    and Prussia rejected.
    """
    with tarfile.open(Path(__file__).with_name("state-format-1.tar.gz")) as archive:
        archive.extraction_filter = getattr(tarfile, "data_filter", None)  # from Python 3.11.4
        archive.extractall(tmp_path)
    return tmp_path / "state"


def test_format_1_opens_whole(format_1):
    with closing(ClassStore(format_1 / "classes")) as store:
        counts = {key: (s.accepted, s.outliers) for _, _, key, s in stored_classes(store)}
    assert counts == {
        "DE": ({"Germany": 40}, {"Deutschland": 6, "Prussia": 3, "Germani": 1}),
        "FR": ({"France": 20}, {}),
        "SZ": ({"Eswatini": 9}, {"Swaziland": 4}),
        ("FR", "2026"): ({"\x001.10": 20}, {}),
    }
    state = StateDirectory(format_1)
    assert [repair.old for repair in state.read("repairs", Repair)] == ["Germani"]
    assert [shift.displaced for shift in state.read("shifts", Shift)] == [["Swaziland"]]
    assert len(list(state.read("violations", Violation))) == 4
    assert list(map(str, state.rules())) == [RULE, "code, year -> rank"]


def test_format_1_s_evidence_and_decisions_still_hold(format_1):
    records = rows("DE", Deutschland=1, Prussia=1, France=1, Germny=1)
    assert countries(records, format_1) == ["Deutschland", "Germany", "Germany", "Germany"]
    listed = CliRunner().invoke(main, ["review", "list", "--state", str(format_1), "--json"])
    assert [p["value"] for p in json.loads(listed.stdout)["proposals"]] == ["Swaziland"]


def test_a_later_format_is_refused(format_1):
    (format_1 / "format.json").write_text('{"format": 2}')
    with pytest.raises(ofd_stream.InputError, match="format 2"):
        countries([], format_1)


def test_a_crash_while_the_classes_are_swapped_loses_nothing(format_1):
    (format_1 / "classes").rename(format_1 / "classes.old")
    (format_1 / "classes.new").mkdir()
    assert countries(rows("FR", Francw=1), format_1) == ["France"]


def test_a_torn_last_line_is_dropped_and_a_damaged_one_is_named(tmp_path):
    state, entry = StateDirectory(tmp_path, create=True), RuleEntry(rule=RULE, status="retired")
    state.journal("rules").write_text('{"rule": "co')
    assert list(state.read("rules", RuleEntry)) == []
    state.append("rules", [entry])
    assert list(state.read("rules", RuleEntry)) == [entry]
    with state.journal("rules").open("a") as journal:
        journal.write("nonsense\n")
    with pytest.raises(ofd_stream.InputError, match=r"rules\.jsonl, line 2"):
        countries([], tmp_path)


def test_two_runs_cannot_share_a_directory_and_an_abandoned_one_counts_nothing(tmp_path):
    first = ofd_stream.clean(rows("DE", Germany=20), RULE, state=tmp_path)
    next(first)
    with pytest.raises(ofd_stream.InputError, match="another run"):
        countries([], tmp_path)
    first.close()
    assert countries(rows("DE", Germani=1), tmp_path) == ["Germani"]
