"""Applying corrections: in Python, and with the SQL of docs/corrections.md."""

import json
import random
import re
import sqlite3
from pathlib import Path

from ofd_stream.curation.events import Correction
from ofd_stream.curation.fold.context import Context
from ofd_stream.curation.settled import Corrections
from ofd_stream.events import decode, encode
from ofd_stream.values import Matching

DOCUMENT = (Path(__file__).parents[2] / "docs" / "corrections.md").read_text(encoding="utf-8")


def correction(code, observed, value, bounds):
    return Correction(
        time=0,
        rule="code -> country",
        antecedent={"code": code},
        field="country",
        observed=observed,
        value=value,
        cause="shifted",
        cleaned_offsets=bounds,
    )


def test_the_documented_event_and_its_bounds():
    corrections = Corrections(Context())
    corrections.add(decode(Correction, re.search(r"```json(.*?)```", DOCUMENT, re.S)[1].encode()))
    record = {"code": "DE", "country": "Atlantis"}
    assert corrections.changes(record, {}, (1, 4994)) == {"country": "Germany"}
    assert corrections.changes(record, {}, (1, 4995)) == {}
    assert corrections.changes(record, {}, (2, 0)) == {}
    assert corrections.changes(record, {"country": "Atlantic"}, (0, 0)) == {}


def test_under_folding_each_record_gets_its_own_spelling_back():
    corrections = Corrections(Context(matchings=dict.fromkeys(["code", "country"], Matching(True))))
    corrections.add(correction("us", "Usa", "Usa", {}))
    record = {"code": "US", "country": "United States"}
    assert corrections.changes(record, {"country": "USA"}) == {"country": "USA"}


def test_the_documented_sql_agrees_with_the_shipped_consumer():
    chance, names = random.Random(1), ["A", "B", "O'C", "Ä"]
    database, corrections = sqlite3.connect(":memory:"), Corrections(Context())
    database.executescript("".join(re.findall(r"```sql(.*?)```", DOCUMENT, re.S)))
    for offset in range(25):
        bounds = {"0": 100 + 10 * offset, "1": 50 + 5 * offset}
        observed = chance.choice([*names, None, ""])
        event = correction(chance.choice("XYZ"), observed, chance.choice(names), bounds)
        corrections.add(event)
        database.execute("INSERT INTO corrections VALUES (?, ?)", (offset, encode(event).decode()))

    expected, changed = [], 0
    for place in [(partition, offset) for partition in range(3) for offset in range(400)]:
        record = {"code": chance.choice(["X", "Y", "Z", None]), "country": chance.choice(names)}
        originals = chance.choice([{}, {"other": "A"}, {"country": chance.choice([*names, None])}])
        row = (*place, *record.values(), json.dumps(originals) if originals else None)
        database.execute("INSERT INTO cleaned VALUES (?, ?, ?, ?, ?)", row)
        changes = corrections.changes(record, originals, place)
        expected.append((*place, *(record | changes).values()))
        changed += bool(changes)
    assert database.execute("SELECT * FROM settled ORDER BY 1, 2").fetchall() == expected
    assert changed > 100
