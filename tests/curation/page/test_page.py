"""The review page in headless Chromium, on a state directory."""

import os

import pytest
from playwright.sync_api import expect

from ofd_stream.curation.events import Decision
from ofd_stream.embedded.state import StateDirectory
from ofd_stream.events import Candidate, OntologyEntry
from tests.curation import events
from tests.curation.commands import Curate
from tests.processes import eventually

pytestmark = pytest.mark.browser
expect.set_options(timeout=30_000)

MARKUP = "<img src=x onerror=alert(1)><script>alert(2)</script>&amp;"


@pytest.fixture
def state(tmp_path):
    return StateDirectory(tmp_path / "state", create=True)


def decided(state):
    entries = {str(entry.value): entry for entry in state.read("ontology", OntologyEntry)}
    return {value: entry.status for value, entry in entries.items() if entry.status != "open"}


def test_deciding_by_keyboard(page, state, tmp_path):
    other = Candidate(sense="continent", synonyms=["The Americas"], count=4)
    proposals = [
        events.proposal("Atlantis", 3),
        events.proposal("USA", 30),
        events.proposal("America", 10, candidates=[other]),
    ]
    state.append("review", proposals)
    with Curate(tmp_path, "--state", state.path) as curate:
        page.goto(curate.address)
        expect(page.locator(".row b")).to_have_text(["USA", "America", "Atlantis"])
        expect(page.locator(".share .name")).to_have_text([events.NAME, "USA"])
        widths = [bar.bounding_box()["width"] for bar in page.locator(".share .bar span").all()]
        assert widths[1] / widths[0] == pytest.approx(30 / 70, abs=0.02)
        expect(page.locator(".examples td")).to_have_text(["US", "USA", "raw[0] offset 7"])

        page.fill("#by", "curator")
        page.keyboard.press("Enter")
        page.keyboard.type("wa usual short form\na")
        expect(page.locator(".senses")).to_contain_text("The Americas")
        page.keyboard.type("1r")
        expect(page.locator("#detail")).to_contain_text("All decided")
        page.keyboard.press("u")
        expect(page.locator(".row b")).to_have_text(["Atlantis"])

        eventually(lambda: len(list(state.read("decisions", Decision))) == 4)
        made = [(d.action, d.into, d.by, d.why) for d in state.read("decisions", Decision)]
        assert made == [
            ("approve", None, "curator", "a usual short form"),
            ("approve", "continent", "curator", ""),
            ("reject", None, "curator", ""),
            ("undo", None, "curator", ""),
        ]

        page.click("text=History")
        expect(page.locator("#history tbody tr")).to_have_count(4)
        page.fill("#history-search", "short form")
        expect(page.locator("#history tbody tr")).to_have_count(1)
        page.click("#history button:text('Undo')")
        eventually(lambda: decided(state) == {"America": "approved"})

        page.click("text=Values")
        curate.kill()
        page.keyboard.press("a")
        expect(page.locator("#toast")).to_contain_text("Not stored")
        expect(page.locator("#outage")).to_be_visible()


def test_markup_stays_text_and_a_repair_can_be_overruled(page, state, tmp_path):
    other = Candidate(sense=MARKUP, synonyms=[MARKUP], count=1)
    proposal = events.proposal(MARKUP, 5, spelling=f"{MARKUP}!", code=MARKUP, candidates=[other])
    proposal.examples[0].record[MARKUP] = MARKUP
    state.append("review", [proposal, events.proposal("United\u202eStates ", 2)])
    state.append("repairs", [events.repair(f"<b>{MARKUP}", code=MARKUP, spelling=f"{MARKUP}!")])
    state.journal("decisions").write_text(f'{{"id": "{MARKUP}", "action": "undo"}}\n{MARKUP}\n')
    with Curate(tmp_path, "--state", state.path) as curate:
        page.goto(curate.address)
        expect(page.locator(".row b")).to_have_text([MARKUP, "UnitedU+202EStates·"])
        expect(page.locator(".examples th").nth(2)).to_have_text(MARKUP)
        expect(page.locator(".chip").last).to_have_text(MARKUP)
        page.click("text=Overview")
        expect(page.locator("del")).to_have_text(f"<b>{MARKUP}")
        page.click("text=Overrule")
        expect(page.locator("#overview .badge")).to_have_text("approved")
        page.click("text=History")
        expect(page.locator("#history tbody .badge")).to_have_text(
            ["approved", "skipped", "waiting"]
        )
        assert page.locator("main img, main script").count() == 0
        assert decided(state) == {f"<b>{MARKUP}": "approved"}
        assert "<b>" in state.journal("corrections").read_text()


def test_ten_thousand_proposals_are_searched_and_decided_in_bulk(page, state, tmp_path):
    many = (events.proposal(f"Náme {n:04}", 1 + n % 40, code=f"C{n}") for n in range(10_000))
    state.append("review", many)
    with Curate(tmp_path, "--state", state.path) as curate:
        page.goto(curate.address)
        expect(page.locator("#shown")).to_have_text("10,000 proposals")
        page.keyboard.press("End")
        expect(page.locator(".row.current")).to_be_in_viewport()
        # What keeps it quick: elements only for the rows in view, and no list if none has changed.
        assert page.locator("*").count() < 1000
        assert "proposals" not in curate.api(f"proposals?have={curate.api('proposals')['version']}")

        page.keyboard.type("x/name 777 c777\n")
        expect(page.locator("#shown")).to_have_text("11 proposals")
        page.keyboard.press("s")
        page.get_by_label("Select Náme 7771").uncheck()
        expect(page.locator("#shown")).to_have_text("10 of 11 selected")
        page.keyboard.press("Shift+R")
        expect(page.locator(".row b")).to_have_text(["Náme 7771"])
        names = {f"Náme {n:04}" for n in (777, *range(7770, 7780)) if n != 7771}
        eventually(lambda: decided(state) == dict.fromkeys(names, "rejected"))
        page.keyboard.press("u")
        eventually(lambda: decided(state) == {})


def test_the_page_asks_for_its_token(page, state, tmp_path):
    state.append("review", [events.proposal("USA", 30)])
    token = "a-token-for-this-test"
    with Curate(
        tmp_path, "--state", state.path, env={**os.environ, "OFD_STREAM_TOKEN": token}
    ) as c:
        page.goto(c.address)
        for attempt in ("wrong", token):
            expect(page.locator("#login")).to_be_visible()
            expect(page.locator(".row")).to_have_count(0)
            page.fill("#token", attempt)
            page.keyboard.press("Enter")
        expect(page.locator(".row b")).to_have_text(["USA"])
        assert token not in c.log
