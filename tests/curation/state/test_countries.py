"""The whole loop on real names: clean a part, review it, and in the end apply the corrections."""

import ofd_stream
from ofd_stream.curation.events import Correction, Decision
from ofd_stream.curation.fold.context import Context
from ofd_stream.curation.listing import list_proposals
from ofd_stream.curation.settled import Corrections
from ofd_stream.curation.state.desk import StateDesk
from ofd_stream.embedded.state import StateDirectory
from ofd_stream.events import OntologyEntry
from tests.curation.countries import RULE, Countries


def test_the_settled_stream_is_as_good_as_one_window(shared_data, tmp_path):
    """Shuffled, so classes start thin and often shift. The Kafka test keeps the order."""
    countries = Countries(shared_data, seed=1, shuffled=True)
    state, cleaned = StateDirectory(tmp_path, create=True), []
    desk = StateDesk(tmp_path)
    for start in range(0, len(countries.records), 5000):
        part = countries.records[start : start + 5000]
        cleaned += [c.record for c in ofd_stream.clean(part, [RULE], window=500, state=tmp_path)]
        while choices := list(countries.choices(list_proposals(desk.ledger()))):
            desk.decide([Decision(id=id_, action=action) for id_, action in choices])

    corrections = Corrections(Context())
    for correction in state.read("corrections", Correction):
        corrections.add(correction)
    settled = [
        (record | corrections.changes(record, {"country": source["country"]}))["country"]
        for source, record in zip(countries.records, cleaned, strict=True)
    ]
    entries = state.read("ontology", OntologyEntry)
    harmed, agreement = countries.score(settled, entries, tmp_path / "at-once")
    assert harmed == []
    assert agreement >= 0.99
