"""The countries stream with injected errors, a scripted curator, and the score of the outcome."""

import csv
import random
from collections import defaultdict

import ofd_stream
from ofd_stream.embedded.state import StateDirectory

RULE = "iso3 -> country"


class Countries:
    def __init__(self, shared_data, seed, shuffled):
        with (shared_data / "countries" / "population.csv").open(encoding="utf-8") as file:
            rows = list(csv.DictReader(file))
        chance = random.Random(seed)
        if shuffled:
            chance.shuffle(rows)
        self.truth = [row["country"] for row in rows]
        self.names = defaultdict(set)
        for row in rows:
            self.names[row["iso3"]].add(row["country"])
        self.records = [row | {"number": n} for n, row in enumerate(rows)]
        every = sorted(set(self.truth))
        for record in chance.sample(self.records, len(rows) // 100):
            name = record["country"]
            while record["country"] in self.names[record["iso3"]]:
                at = chance.randrange(len(name))
                typo = name[:at] + chance.choice("abcdefghijklmnopqrstuvwxyz") + name[at + 1 :]
                record["country"] = chance.choice([typo, chance.choice(every)])

    def choices(self, proposals):
        """Approve a name into a sense of its country's names, and reject what is no name."""
        for row in proposals:
            names = self.names[row["place"]]
            if row["status"] == "open" and row["value"] not in names:
                yield row["id"], "reject"
            elif row["status"] == "open" and row["synonyms"][0] in names:
                yield row["id"], "approve"

    def score(self, settled, entries, directory):
        """Return the correct values that are changed, and the agreement with one window.

        That window is cleaned with no earlier evidence, under the final entries of the ontology.
        """
        StateDirectory(directory, create=True).append("ontology", entries)
        at_once = ofd_stream.clean(self.records, [RULE], window=len(settled), state=directory)
        observed = [record["country"] for record in self.records]
        cells = list(
            zip(self.truth, observed, settled, (c.record["country"] for c in at_once), strict=True)
        )
        harmed = [(seen, ours) for true, seen, ours, _ in cells if true == seen != ours]
        changed = [cell[1:] for cell in cells if len(set(cell[1:])) > 1]
        differing = [cell for cell in changed if cell[1] != cell[2]]
        agreement = 1 - len(differing) / len(changed)
        print(f"\nharmed {harmed}; agreement {agreement:.1%} of {len(changed)}: {differing}")
        return harmed, agreement
