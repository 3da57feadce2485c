"""Definition 1 applied to every candidate with plain sets: the twin of all the fast paths."""

import itertools
import random
from collections import Counter, defaultdict

from ofd_stream.ontology.senses import Ontology, Sense
from ofd_stream.rules.rule import Rule


def classes(records, rule):
    grouped = defaultdict(list)
    for record in records:
        grouped[tuple(record[name] for name in rule.antecedent)].append(record[rule.consequent])
    return list(grouped.values())


def outliers(values, senses_of):
    return len(values) - max(Counter(s for value in values for s in senses_of(value)).values())


def minimal(names, rows, senses_of, allowed=0, max_antecedent=None):
    """`senses_of(field, value)` gives a value's senses; `allowed` rows may be removed."""
    records = [dict(zip(names, row, strict=True)) for row in rows]
    found = set()
    for consequent in names:
        others = [name for name in names if name != consequent]
        holding = []
        for size in range(len(names) if max_antecedent is None else max_antecedent + 1):
            for antecedent in itertools.combinations(others, size):
                if any(shorter <= set(antecedent) for shorter in holding):
                    continue
                rule = Rule(antecedent, consequent)
                wrong = sum(
                    outliers(values, lambda value, field=consequent: senses_of(field, value))
                    for values in classes(records, rule)
                )
                if wrong <= allowed:
                    holding.append(set(antecedent))
                    found.add(rule)
    return found


def random_case(seed, blank=0.1):
    """Return names, rows and ontologies whose senses overlap and have random is-a links."""
    rng = random.Random(seed)
    names = list("abcdefg")[: rng.randint(1, 7)]
    count = rng.choice([0, 1, 2, 5, 12, 30, 60])
    columns, ontologies = [], {}
    for name in names:
        domain = [f"v{i}" for i in range(rng.choice([1, 2, 3, 5, 8, 40]))]
        if columns and rng.random() < 0.4:
            image = defaultdict(lambda domain=domain: rng.choice(domain))
            columns.append([image[value] for value in rng.choice(columns)])
        else:
            columns.append([rng.choice(domain) * (rng.random() > blank) for _ in range(count)])
        if rng.random() < 0.6:
            ids = [f"s{i}" for i in range(rng.randint(1, 6))]
            ontologies[name] = Ontology(
                Sense(
                    sense,
                    tuple(rng.sample(domain, rng.randint(1, min(len(domain), 4)))),
                    parents=tuple(rng.sample(ids, rng.randint(0, min(len(ids), 2)))),
                )
                for sense in ids
            )
    return names, list(zip(*columns, strict=True)), ontologies


def listed_senses(ontologies, steps=0):
    """Return a `senses_of` that reads the synonym lists and climbs `steps` is-a links itself."""
    known = {}
    for field, ontology in ontologies.items():
        parents = {sense.id: sense.parents for sense in ontology}
        for value in {synonym for sense in ontology for synonym in sense.synonyms}:
            ids = {sense.id for sense in ontology if value in sense.synonyms}
            for _ in range(steps):
                ids |= {parent for child in ids for parent in parents[child]}
            known[field, value] = ids
    return lambda field, value: known.get((field, value), {("own", value)})
