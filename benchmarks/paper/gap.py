"""How far the heuristic's front lies above the exact solver's."""

import random
from collections.abc import Iterator

from benchmarks.paper.experiments import Row, Scale
from benchmarks.paper.scoring import ratio
from ofd_stream.ontology.senses import Ontology, Sense
from ofd_stream.repair.batch import Front, repair_front
from ofd_stream.repair.settings import RepairSettings
from ofd_stream.rules.rule import Rule
from ofd_stream.table import Table

TABLES = 40


def knotted_table(dice: random.Random) -> tuple[Table, Ontology]:
    """Return 40 records over 12 names and 5 overlapping senses, with 15% errors.

    In the experiments' tables most components are one error and one insertion, which any method
    solves. Here classes compete for the same senses and insertions.
    """
    names = [f"name{number}" for number in range(12)]
    senses = [dice.sample(names, 4) for _ in range(5)]
    removed = dice.choice(names)
    entities, rows = dice.choices(senses, k=3), []
    for _ in range(40):
        entity = dice.randrange(len(entities))
        value = dice.choice(entities[entity])
        if dice.random() < 0.15:
            value = dice.choice(names) if dice.random() < 0.5 else f"typo{dice.randrange(99)}"
        rows.append([f"{entity}.{dice.randrange(2)}", f"{entity}.{dice.randrange(3)}", value])
    listed = (Sense(f"s{i}", tuple(n for n in s if n != removed)) for i, s in enumerate(senses))
    return Table.from_rows(["x", "y", "a"], rows), Ontology(listed)


def _curve(front: Front, length: int) -> list[int]:
    return [front.at_most(size).changes for size in range(length)]


def optimality_gap(scale: Scale) -> Iterator[Row]:
    tables = [
        knotted_table(random.Random(seed)) for seed in range(max(2, int(TABLES * scale.share)))
    ]
    for rules in [Rule(("x",), "a")], [Rule(("x",), "a"), Rule(("y",), "a")]:
        solved = []
        for table, ontology in tables:
            exact = repair_front(table, rules, {"a": ontology}, RepairSettings(exact=True))
            if all(component.exact_edits for component in exact.components):
                solved.append(exact)
        for beam in (1, 3):
            pairs = []
            for exact in solved:
                ours = repair_front(exact.table, rules, exact.ontologies, RepairSettings(beam=beam))
                length = ours.points[-1].insertions + 1
                pairs.append((_curve(ours, length), _curve(exact, length)))
            sizes = [pair for ours, least in pairs for pair in zip(ours, least, strict=True)]
            yield {
                "Rules": len(rules),
                "Beam": beam,
                "Tables solved": f"{len(solved)} of {len(tables)}",
                "Gap, no insertions": _gap([(ours[0], least[0]) for ours, least in pairs]),
                "Gap, whole front": _gap(sizes),
                "Optimal points": ratio(sum(ours == least for ours, least in sizes), len(sizes)),
                "Most extra changes": max((ours - least for ours, least in sizes), default=0),
            }


def _gap(pairs: list[tuple[int, int]]) -> str:
    ours, least = sum(pair[0] for pair in pairs), sum(pair[1] for pair in pairs)
    return f"{ratio(ours - least, least):.1%}"
