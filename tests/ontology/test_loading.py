"""What holds for every format, and for several files of one field."""

import gzip
import os
import random
import threading

import pytest

from ofd_stream.errors import InputError
from ofd_stream.ontology.loading import load_ontology
from ofd_stream.ontology.source import OntologySource
from tests.ontology.samples import TERMS, WRITERS, Term, load, sample, synonyms

every_format = pytest.mark.parametrize("name", WRITERS)
EXPECTED = sorted(tuple(term.names) for term in TERMS)
RESAVED = {
    "plain": str.encode,
    "gzip": lambda text: gzip.compress(text.encode()),
    "bom": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32 gzip": lambda text: gzip.compress(text.encode("utf-32")),
    "cp1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "blank lines": lambda text: ("\n\n" + text.replace("\n", "\n\n")).encode(),
    "trailing spaces": lambda text: text.replace("\n", "  \n").encode(),
    "no last line end": lambda text: text.rstrip().encode(),
}


@every_format
@pytest.mark.parametrize("way", RESAVED)
def test_a_file_gives_the_same_senses_however_it_was_saved(tmp_path, name, way):
    ontology = load(tmp_path, name, RESAVED[way](sample(name)))
    assert sorted(synonyms(ontology).values()) == EXPECTED
    assert len(ontology.senses_of("cold")) == 2


@every_format
def test_the_format_is_told_from_the_content(tmp_path, name):
    assert list(load(tmp_path, "download", sample(name))) == list(
        load(tmp_path, name, sample(name))
    )


def test_content_wins_over_a_suffix_that_many_syntaxes_use(tmp_path):
    assert len(load(tmp_path, "turtle.owl", sample("skos.ttl"))) == len(TERMS)


@pytest.mark.parametrize("name", sorted(set(WRITERS) - {"solr.txt", "long.csv"}))
def test_ids_and_is_a_are_the_same_in_every_format_that_has_them(tmp_path, name):
    parents = {sense.id: sense.parents for sense in load(tmp_path, name, sample(name))}
    assert parents == {"EX:1": (), "EX:2": ("EX:1",), "EX:3": ("EX:1",), "EX:4": ("EX:1",)}


@every_format
def test_ids_survive_reordering_and_growth(tmp_path, name):
    before = load(tmp_path, name, sample(name))
    grown = [term._replace(names=[*term.names, f"new {term.number}"]) for term in TERMS]
    grown.append(Term(0, ["cold", "chilly"], None))
    random.Random(1).shuffle(grown)
    after = load(tmp_path, name, "".join(WRITERS[name](grown)))
    for sense in before:
        assert set(sense.synonyms) < set(after.sense(sense.id).synonyms)


@every_format
@pytest.mark.parametrize("content", ["", "\n\n", "# nothing\n"])
def test_a_file_without_senses_is_an_error(tmp_path, name, content):
    with pytest.raises(InputError, match=name):
        load(tmp_path, name, content)


@pytest.mark.parametrize("name", ["skos.ttl", "skos.jsonld", "terms.owl", "obographs.json"])
def test_a_file_cut_short_is_an_error(tmp_path, name):
    with pytest.raises(InputError, match="line"):
        load(tmp_path, name, sample(name)[:-11])


@every_format
def test_a_damaged_byte_is_reported_with_its_line(tmp_path, name):
    data = ("\n" * 70_000 + sample(name)).encode("utf-8-sig")
    line = data[: data.index(b"rhume")].count(b"\n") + 1
    with pytest.raises(InputError, match=f"line {line}: not valid utf-8"):
        load(tmp_path, name, data.replace(b"rhume", b"rh\xffme"))


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        (b"PK\x03\x04rest", {}, "workbook"),
        (gzip.compress(b"a, b\n")[:-5], {}, "damaged gzip"),
        ("Prefix(:=<http://x/>)\nOntology()", {}, "functional or Manchester"),
        ('<?xml version="1.0"?><Ontology/>', {}, "OWL/XML"),
        ("<!DOCTYPE html><html></html>", {}, "web page"),
        (sample("terms.obo"), {"columns": ["name"]}, "is for tables"),
        ("a, b\n", {"encoding": "nonsense"}, "not supported"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, content, options, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, "file", content, **options)


def test_a_missing_file_is_an_input_error(tmp_path):
    with pytest.raises(InputError, match="cannot be read"):
        load_ontology([OntologySource(path=tmp_path / "absent.ttl")])


def test_a_pipe_is_read(tmp_path):
    os.mkfifo(pipe := tmp_path / "pipe")
    writer = threading.Thread(target=pipe.write_text, args=[sample("obographs.json")])
    writer.start()
    assert len(load_ontology([OntologySource(path=pipe)])) == len(TERMS)
    writer.join()


def _sources(directory, schemes):
    rows = {"fda.csv": "1,cartia\n1,tiazac\n", "moh.csv": "1,cartia\n1,aspirin\n"}
    for name, text in rows.items():
        (directory / name).write_text("sense,value\n" + text)
    pairs = zip(rows, schemes, strict=True)
    return [OntologySource(path=directory / name, scheme=scheme) for name, scheme in pairs]


def test_equal_plain_ids_of_two_files_stay_apart_and_the_first_keep_theirs(tmp_path, caplog):
    ontology = load_ontology(_sources(tmp_path, [None, None]))
    assert synonyms(ontology) == {"1": ("cartia", "tiazac"), "moh:1": ("cartia", "aspirin")}
    assert "kept apart" in caplog.text


def test_a_scheme_sets_ids_apart_and_a_shared_one_joins_them(tmp_path):
    ontology = load_ontology(_sources(tmp_path, ["FDA", "MoH"]))
    assert [(sense.id, sense.scheme) for sense in ontology] == [("FDA:1", "FDA"), ("MoH:1", "MoH")]
    joined = load_ontology(_sources(tmp_path, ["FDA", "FDA"]))
    assert synonyms(joined) == {"FDA:1": ("cartia", "tiazac", "aspirin")}


def test_a_table_extends_a_published_ontology_and_ancestors_span_both(tmp_path):
    (tmp_path / "terms.obo").write_text(sample("terms.obo"))
    (tmp_path / "ours.csv").write_text("sense,value\nEX:3,sniffles\n")
    published = OntologySource(path=tmp_path / "terms.obo", ancestors=1)
    ontology = load_ontology([published, OntologySource(path=tmp_path / "ours.csv")])
    assert ontology.senses_of("sniffles") == ("EX:3", "EX:1")
    assert "EX:1" in ontology.senses_of("COPD")
