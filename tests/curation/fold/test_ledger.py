"""What the fold proposes, tells the workers and corrects."""

import itertools
from decimal import Decimal

import pytest

from ofd_stream.curation.events import Decision, RuleProposal, rule_proposal_id
from ofd_stream.curation.fold.outbox import to_correction
from ofd_stream.curation.fold.sqlite_shelf import SqliteShelf
from ofd_stream.curation.listing import list_history, list_rules
from ofd_stream.errors import InputError
from ofd_stream.events import encode
from tests.curation.driver import Driver, decision
from tests.curation.events import NAME, proposal, repair, shift, violation

SENSE = f"={NAME}"


def test_a_proposal_sums_each_class_at_its_latest_and_counts_no_record_twice():
    driver = Driver()
    driver.feed(proposal("USA", 8, total=200), proposal("USA", 3, code="UM"))
    driver.feed(proposal("USA", 4, total=100), proposal("USA", 7, rule="phone_prefix"))
    assert driver.open() == {("USA", SENSE): 11}


def test_approval_takes_repairs_back_and_its_undoing_reopens():
    driver = Driver()
    assert not driver.feed(repair("United State"), repair("Unitd"), proposal("United State", 4))
    assert driver.feed(decision("approve", "United State")) == {("United State", "United State")}
    assert not driver.open()
    assert not driver.feed(decision("undo", "United State"))
    assert driver.open() == {("United State", SENSE): 4}
    assert [entry.status for entry in driver.entries] == ["approved", "open"]


def test_rejection_corrects_every_class_with_that_sense_and_no_other():
    driver = Driver()
    elsewhere = proposal("Atlantis", 1, code="DE", spelling="Germany")
    driver.feed(proposal("Atlantis", 2), violation("Atlantis", code="UM"), elsewhere)
    assert driver.feed(decision("reject", "Atlantis")) == {("Atlantis", NAME)}
    assert {p.antecedent["code"] for p in driver.published} == {"US", "UM"}
    assert not driver.feed(repair("Atlantis", total=200))
    assert driver.feed(decision("undo", "Atlantis")) == {("Atlantis", "Atlantis")}
    assert [p.cause for p in driver.published] == ["rejected"] * 2 + ["undone"] * 2


def test_an_overruled_repair_is_made_again_when_that_is_undone():
    driver = Driver()
    driver.feed(repair("U.S."))
    assert driver.feed(decision("approve", "U.S.")) == {("U.S.", "U.S.")}
    assert driver.feed(decision("undo", "U.S.")) == {("U.S.", NAME)}
    assert not driver.open()


def test_windows_in_flight_are_corrected_too():
    driver = Driver()
    driver.feed(proposal("USA", 2), proposal("Atlantis", 2))
    driver.feed(decision("approve", "USA"), decision("reject", "Atlantis"))
    assert driver.feed(repair("USA")) == {("USA", "USA")}
    assert driver.feed(proposal("Atlantis", 4)) == {("Atlantis", NAME)}
    assert not driver.open()


def test_approval_into_another_sense_keeps_the_id():
    driver, event = Driver(), proposal("America", 5)
    driver.feed(event, Decision(id=event.id, action="approve", into="continent"))
    assert [(e.id, e.sense, e.status) for e in driver.entries] == [
        (event.id, "continent", "approved")
    ]


EARLY = {"spelling": "Unitd", "total": 5}
STORY = [
    repair(NAME, **EARLY),
    repair(None, **EARLY),
    repair("Untd", **EARLY),
    proposal("USA", 2, **EARLY),
    shift("Unitd", {"Unitd": 3}),
    repair("Untied"),
]


def test_a_class_that_leaves_a_typo_s_sense():
    driver = Driver()
    driver.feed(*STORY[:4])
    assert driver.open() == {("USA", "=Unitd"): 2}
    assert driver.feed(*STORY[4:]) == {(NAME, NAME), (None, NAME), ("Untd", NAME)}
    assert driver.open() == {("USA", SENSE): 2, ("Unitd", SENSE): 3}
    assert driver.feed(decision("reject", "Unitd")) == {("Unitd", NAME)}


def test_under_the_repair_policy_a_displaced_value_is_corrected():
    driver = Driver(policy="repair")
    assert driver.feed(shift("Unitd", {"Unitd": 3})) == {("Unitd", NAME)}
    assert not driver.open()


@pytest.mark.parametrize("setting", ["half_life_seconds", "half_life_records"])
def test_with_a_half_life_the_old_value_was_right_in_its_time(setting):
    driver, old = Driver(**{setting: 60}), {"spelling": "Old", "total": 500}
    driver.feed(repair(NAME, **old), repair("Odl", **old))
    assert driver.feed(shift("Old", {"Old": 40})) == {(NAME, NAME)}
    assert not driver.open()
    assert not driver.feed(proposal("Old", 40, time=3), decision("reject", "Old"))


def test_observe_only_corrects_nothing():
    driver = Driver(observe_only=True)
    driver.feed(proposal("Atlantis", 2), repair("USA", applied=False))
    assert not driver.feed(decision("reject", "Atlantis"), decision("approve", "USA"))


def test_a_rejection_follows_its_value_into_a_new_sense():
    driver, moved = Driver(), {"spelling": "USA", "total": 300}
    driver.feed(proposal("Atlantis", 2), decision("reject", "Atlantis"))
    assert driver.feed(shift(NAME, {NAME: 90}, **moved)) == {("Atlantis", "Atlantis")}
    assert driver.feed(decision("approve", NAME, "=USA")) == {("Atlantis", "USA")}
    assert not driver.open()


def test_an_approved_value_that_leads_its_class_becomes_the_spelling_of_its_repairs():
    """The engine sends that shift only with the class's next record, which may never come."""
    driver = Driver()
    driver.feed(repair("Unitd"), proposal("USA", 70))
    assert driver.feed(decision("approve", "USA")) == {("Unitd", "USA")}
    assert driver.feed(decision("undo", "USA")) == {("Unitd", NAME)}


def settled(driver):
    """Return what STORY's records hold in the end, and what is left to review."""
    written = {NAME: "Unitd", None: "Unitd", "Untd": "Unitd", "Untied": NAME, "Unitd": "Unitd"}
    return written | {p.observed: p.value for p in driver.published}, driver.open()


ENDING = dict.fromkeys([NAME, None, "Untd", "Untied", "Unitd"], NAME), {("USA", SENSE): 2}
BY_HAND = Decision(id=decision("reject", "Unitd").id, action="reject")


def test_the_order_of_arrival_does_not_matter():
    for order in itertools.islice(itertools.permutations([*STORY, BY_HAND]), 0, None, 11):
        driver = Driver()
        for event in order:
            driver.feed(event)
            driver.restart()
        assert settled(driver) == ENDING, order
        assert [entry.status for entry in driver.entries] == ["rejected"]


class CountingShelf(SqliteShelf):
    writes, limit = 0, None

    def put(self, key, data):
        if self.writes == self.limit:
            self.limit = None
            raise ConnectionError
        self.writes += 1
        super().put(key, data)


def test_a_batch_that_is_cut_short_at_any_write_can_be_repeated():
    for limit in itertools.count():
        shelf = CountingShelf()
        driver, shelf.limit = Driver(shelf), limit
        for batch in (STORY[:4], STORY[4:], [BY_HAND]):
            place = driver.place
            try:
                driver.feed(*batch)
            except ConnectionError:
                driver.restart()
                driver.place = place
                driver.feed(*batch)
        driver.restart()
        assert settled(driver) == ENDING, limit
        assert len(list_history(driver.ledger)) == 1
        if shelf.limit is not None:
            break
    assert limit > 30


def test_a_repair_that_was_seen_before_writes_no_row():
    shelf = CountingShelf()
    ledger = Driver(shelf).ledger
    for total in range(100, 200):
        before = shelf.writes
        ledger.fold("repairs", encode(repair("Unitd", total=total)), "", 0)
        ledger.reconcile(0)
        ledger.flush(activity=False)
        assert (shelf.writes == before) == (total > 100)


def test_numbers_keep_their_type_and_digits():
    driver, price = Driver(), Decimal("1.10")
    event = proposal(10**30, 2, spelling=price, sense="=1.1")
    driver.feed(event, Decision(id=event.id, action="reject"))
    assert b'"observed":%d,"value":1.10,' % 10**30 in encode(
        to_correction(*driver.published, {}, {})
    )
    assert driver.entries[0].value == 10**30


def test_a_decision_whose_id_is_not_its_insertion_s_is_reported():
    driver = Driver()
    driver.feed(decision("approve", "USA").model_copy(update={"id": "0123"}))
    assert not driver.entries
    assert "not 0123" in list_history(driver.ledger)[0]["fault"]


def test_a_rule_can_be_added_retired_and_added_again():
    driver, rule = Driver(), "code -> country"
    add, retire = (rule_proposal_id(rule, change) for change in ("add", "retire"))

    def propose(change, time):
        figures = {"records": 100, "support": 1, "error": 0, "synonyms": 0, "example": ""}
        id_ = rule_proposal_id(rule, change)
        driver.feed(RuleProposal(id=id_, time=time, rule=rule, change=change, **figures))
        return [row["change"] for row in list_rules(driver.ledger) if row["status"] == "open"]

    def decide(id_, action, time):
        driver.feed(Decision(id=id_, action=action, time=time))
        return driver.entries[-1].status

    assert (propose("add", 1), decide(add, "approve", 2)) == (["add"], "enforced")
    assert (propose("retire", 3), decide(retire, "reject", 4)) == (["retire"], "enforced")
    assert (decide(retire, "approve", 5), decide(retire, "undo", 6)) == ("retired", "enforced")
    assert decide(retire, "approve", 7) == "retired"
    assert (propose("add", 8), decide(add, "approve", 9)) == (["add"], "enforced")


def test_state_of_a_later_format_is_refused():
    shelf = SqliteShelf()
    shelf.put("meta/format", b"2")
    with pytest.raises(InputError, match="format 2"):
        Driver(shelf)
