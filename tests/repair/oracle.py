"""Definition 1 and the true front by enumeration, and random tables to try them on."""

import random
from itertools import combinations, product

from ofd_stream.ontology.senses import EMPTY, Ontology, Sense
from ofd_stream.table import Table


def records_of(table):
    columns = {n: [c.cells[code] for code in c.codes] for n, c in table.columns.items()}
    return [dict(zip(columns, row, strict=True)) for row in zip(*columns.values(), strict=True)]


def satisfies(records, rules, ontologies):
    for rule in rules:
        common = {}
        for record in records:
            readings = [(ontologies.get(f, EMPTY).matching, record[f]) for f in rule.fields]
            if all(matching.is_evidence(cell) for matching, cell in readings):
                key = tuple(matching.key(cell) for matching, cell in readings[:-1])
                senses = set(ontologies.get(rule.consequent, EMPTY).senses_of(readings[-1][1]))
                common[key] = common.get(key, senses) & senses
        if not all(common.values()):
            return False
    return True


def true_front(records, rules, ontology):
    """The least changes for each number of insertions, for rules that share one consequent."""
    field = rules[0].consequent
    homes = [[(rule, *(r[f] for f in rule.antecedent)) for rule in rules] for r in records]
    options = {}
    for record, classes in zip(records, homes, strict=True):
        for home in classes:
            options.setdefault(home, set()).update(ontology.senses_of(record[field]))
    least = {}
    for choice in product(*options.values()):
        sense_of = dict(zip(options, choice, strict=True))
        needs = [
            {(sense_of[home], r[field]) for home in classes}
            - {(sense, r[field]) for sense in ontology.senses_of(r[field])}
            for r, classes in zip(records, homes, strict=True)
        ]
        wanted = set().union(*needs)
        for size in range(len(wanted) + 1):
            for inserted in map(set, combinations(wanted, size)):
                changes = sum(not need <= inserted for need in needs)
                least[size] = min(changes, least.get(size, changes))
    return undominated(least.items())


def undominated(pairs):
    front = []
    for size, changes in sorted(pairs):
        if not front or changes < front[-1][1]:
            front.append((size, changes))
    return front


def random_ontology(rng: random.Random, values, **options):
    senses = [Sense(f"s{n}", tuple(rng.sample(values, 2))) for n in range(rng.randint(0, 3))]
    return Ontology(senses, **options)


def table_of(header, *rows):
    return Table.from_rows(header.split(), [row.split(",") for row in rows])
