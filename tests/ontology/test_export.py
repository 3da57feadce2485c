import csv
import random

import pyoxigraph
import pytest

from ofd_stream.errors import InputError
from ofd_stream.ontology.export import write_ontology
from ofd_stream.ontology.loading import load_ontology
from ofd_stream.ontology.senses import Ontology, Sense
from ofd_stream.ontology.source import OntologySource

PIECES = [*"aZ09 '\"\\,;|=+-@#%<>:/\t\n\r\x1bé中😀", "TRUE", "SEPT2", "http://x/", "DOID:1"]
IDS = ["=USA", "DOID:1", "http://purl.obolibrary.org/obo/DOID_1", "http://x/a#b", "1", "a b"]


def random_ontology(seed):
    generator = random.Random(seed)

    def texts(least):
        count = generator.randint(least, 4)
        drawn = (generator.choices(PIECES, k=generator.randint(1, 4)) for _ in range(count))
        return tuple(dict.fromkeys(map("".join, drawn)))

    return Ontology(
        Sense(
            sense_id,
            texts(1),
            generator.choice([None, "FDA", "http://x/scheme", texts(1)[0]]),
            tuple(sorted(set(texts(0)) - {sense_id})),
        )
        for sense_id in sorted({*IDS, *texts(1)})
    )


@pytest.mark.parametrize("name", ["a.ttl", "a.csv", "a.ttl.gz", "a.csv.gz"])
def test_an_export_loads_back_to_the_same_senses(tmp_path, name):
    for seed in range(60):
        ontology = random_ontology(seed)
        write_ontology(ontology, tmp_path / name)
        assert list(load_ontology([OntologySource(path=tmp_path / name)])) == list(ontology)


def test_skos_is_valid_for_a_strict_parser(tmp_path):
    for seed in range(30):
        write_ontology(random_ontology(seed), tmp_path / "a.ttl")
        assert list(pyoxigraph.parse(path=tmp_path / "a.ttl"))


def test_a_spreadsheet_finds_nothing_to_run_or_convert(tmp_path):
    risky = ("=1+1", "+1", "-1", "@A1", "\t=1", " =1", "01907", "1-2", "TRUE", "SEPT2")
    write_ontology(Ontology([Sense("=USA", (*risky, "USA"), "=s", ("=p",))]), tmp_path / "a.csv")
    with (tmp_path / "a.csv").open(encoding="utf-8-sig", newline="") as file:
        rows = list(csv.DictReader(file))
    assert [row["value"] for row in rows] == [*(f"'{text}" for text in risky), "USA"]
    assert (rows[0]["sense"], rows[0]["scheme"], rows[0]["parent"]) == ("'=USA", "'=s", "'=p")


@pytest.mark.parametrize(("name", "old", "new"), [("a.csv", '"1"', '"2"'), ("a.ttl", " 1 ", " 2 ")])
def test_a_later_format_is_refused(tmp_path, name, old, new):
    write_ontology(Ontology([Sense("s", ("a",))]), path := tmp_path / name)
    path.write_text(path.read_text().replace(old, new))
    with pytest.raises(InputError, match="Upgrade"):
        load_ontology([OntologySource(path=path)])


def test_a_failed_export_leaves_the_old_file(tmp_path):
    (path := tmp_path / "a.csv").write_text("old")
    with pytest.raises(UnicodeEncodeError):
        write_ontology(Ontology([Sense("s", ("a", "\ud800"))]), path)
    assert [file.read_text() for file in tmp_path.iterdir()] == ["old"]


def test_short_rows_may_be_added_to_an_export_by_hand(tmp_path):
    write_ontology(Ontology([Sense("=USA", ("USA",))]), path := tmp_path / "a.csv")
    path.write_text(path.read_text().replace("ofd_format\n", "ofd_format\n'=USA,US\n"))
    assert load_ontology([OntologySource(path=path)]).sense("=USA").synonyms == ("US", "USA")
