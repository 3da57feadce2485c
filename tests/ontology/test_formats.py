"""What is particular to RDF, OBO, OBO Graphs and Solr files."""

import json

import pytest

from ofd_stream.errors import InputError
from ofd_stream.ontology.senses import Sense
from tests.ontology.samples import OBO, TURTLE_HEAD, XML_ROOT, load, synonyms


def turtle(directory, text, **options):
    return load(directory, "a.ttl", TURTLE_HEAD + text, **options)


LABELS = """ex:1 skos:prefLabel "Allemagne"@fr, "Germany"@en-GB, "Deutschland"@de ;
    skos:altLabel "FRG" ; skos:hiddenLabel "Germny" ; skos:notation "DE" ;
    oio:hasRelatedSynonym "Prussia" ."""


@pytest.mark.parametrize(
    ("options", "expected"),
    [
        ({}, ("Germany", "Allemagne", "Deutschland", "FRG")),
        ({"languages": ["FR", "en"]}, ("Allemagne", "Germany", "FRG")),
        ({"languages": ["de"], "scopes": ["notation"]}, ("Deutschland", "FRG", "DE")),
        ({"languages": ["it"], "scopes": ["hidden", "related"]}, ("FRG", "Germny", "Prussia")),
    ],
)
def test_scopes_and_languages(tmp_path, options, expected):
    assert synonyms(turtle(tmp_path, LABELS, **options)) == {"EX:1": expected}


def test_a_filter_that_leaves_nothing_is_blamed(tmp_path):
    with pytest.raises(InputError, match="exclude 1 labels"):
        turtle(tmp_path, 'ex:1 a owl:Class ; rdfs:label "a"@en .', languages=["fr"])


def test_only_current_concepts_are_senses(tmp_path):
    text = """ex:s a skos:ConceptScheme ; skos:prefLabel "scheme" .
        ex:c a skos:Collection ; skos:prefLabel "collection" .
        ex:p a owl:ObjectProperty ; rdfs:label "part of" .
        ex:0 rdfs:label "old" ; owl:deprecated true .
        ex:2 skos:narrower ex:1 .
        ex:1 rdfs:label "kept" ; skos:inScheme ex:s ; owl:deprecated false ;
            rdfs:subClassOf ex:0, owl:Thing, [ a owl:Restriction ], [ owl:unionOf (ex:3) ] ."""
    assert list(turtle(tmp_path, text)) == [Sense("EX:1", ("kept",), "EX:s", ("EX:2",))]


def test_flawed_metadata_does_not_reject_the_file(tmp_path):
    text = """ex:1 rdfs:label "a" ; rdfs:seeAlso <http://x/a b> ;
        ex:created "2020-13-45"^^<http://www.w3.org/2001/XMLSchema#date> ."""
    assert turtle(tmp_path, text).knows("a")


def test_labels_that_are_nodes(tmp_path):
    text = """ex:1 xl:prefLabel ex:l ; xl:altLabel [ xl:literalForm "b" ] ;
            oio:hasExactSynonym [ rdfs:label "c" ] .
        ex:l xl:literalForm "a"@en ."""
    assert synonyms(turtle(tmp_path, text)) == {"EX:1": ("a", "b", "c")}


def test_blank_and_relative_concepts_get_ids_that_do_not_change(tmp_path):
    text = '<#x> skos:prefLabel "c" ; skos:broader [ skos:prefLabel "a" ; skos:altLabel "b" ] .'
    expected = [Sense("#x", ("c",), None, ("a|b",)), Sense("a|b", ("a", "b"))]
    assert list(turtle(tmp_path, text)) == expected


def test_classes_without_any_labels_are_named_by_their_iris(tmp_path):
    assert turtle(tmp_path, "<http://x/o#Heart_attack> a owl:Class .").knows("Heart attack")


def test_a_syntax_error_names_its_line(tmp_path):
    with pytest.raises(InputError, match="line 9: not valid Turtle"):
        turtle(tmp_path, 'ex:1 rdfs:label "a" .\nex:2 nowhere:label "b" .')


def test_xml_as_people_write_it(tmp_path):
    text = f"""<?xml version="1.0" encoding="ISO-8859-2"?>
        <!DOCTYPE rdf:RDF [<!ENTITY obo '{OBO[:-3]}'><!ENTITY ex "&obo;EX_">]>{XML_ROOT}
        <owl:Class rdf:about="&ex;1"><rdfs:comment>stray <b>markup</b></rdfs:comment>
        <rdfs:label>Łódź <![CDATA[<&>]]><!-- aside --> &amp; co</rdfs:label>
        </owl:Class></rdf:RDF>"""
    ontology = load(tmp_path, "a.owl", text.encode("iso-8859-2"))
    assert synonyms(ontology) == {"EX:1": ("Łódź <&> & co",)}


OBO_TEXT = r"""format-version: 1.2
date: not a date
idspace: SHORT http://purl.obolibrary.org/obo/EX_
[Term]
name: Yahoo! 3-{[a]b} x\, y {source="z"} ! comment
id: SHORT:1 ! late
def: "never closed
synonym: "say \"ah\" ! now" EXACT ABBREVIATION [PMID:1] {a="b"}
synonym: "no scope" []
synonym: "wider" BROAD []
exact_synonym: "old style" []
is_a: EX:2 {is_inferred="true"} ! parent
is_a: EX:3
[Term]
id: EX:3
name: gone
is_obsolete: true
[Typedef]
id: part_of
name: part of
"""


def test_obo_escapes_comments_scopes_and_obsolete_terms(tmp_path):
    names = ("Yahoo! 3-{[a]b} x, y", "old style", 'say "ah" ! now')
    assert list(load(tmp_path, "a.obo", OBO_TEXT)) == [Sense("EX:1", names, None, ("EX:2",))]
    wider = load(tmp_path, "a.obo", OBO_TEXT, scopes=["related"])
    assert wider.knows("no scope") and not wider.knows("wider")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("[Term]\nname: a\n", "line 1: this term has 0 ids"),
        ("[Term]\nid: A:1\nname: a\nid: A:2\nname: b\n", "has 2 ids"),
        ("[Term]\nid: A:1\nsynonym: “a” EXACT []\n", "line 3: a synonym must be in straight"),
    ],
)
def test_obo_faults_that_would_change_senses_are_refused(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, "a.obo", text)


def test_obo_graphs_leaves_out_properties_obsolete_terms_and_other_edges(tmp_path):
    nodes = [
        {"id": "A:1", "lbl": "a", "meta": {"synonyms": [{"pred": "hasBroadSynonym", "val": "b"}]}},
        {"id": "A:2", "lbl": "old", "meta": {"deprecated": True, "definition": 7}},
        {"id": "part_of", "lbl": "part of", "type": "PROPERTY", "meta": None},
    ]
    edges = [{"sub": "A:1", "pred": "part_of", "obj": "A:3"}]
    text = json.dumps({"graphs": [{"edges": edges}, {"nodes": nodes}]})
    assert list(load(tmp_path, "a.json", text)) == [Sense("A:1", ("a",))]


def test_solr_mappings_do_not_make_their_targets_synonyms(tmp_path):
    text = "med => medical, medicine\ni-pod => ipod\ni pod => ipod\n"
    assert synonyms(load(tmp_path, "a.txt", text)) == {
        "medical": ("medical", "med"),
        "medicine": ("medicine", "med"),
        "ipod": ("ipod", "i-pod", "i pod"),
    }


def test_solr_escapes_comments_and_lists_that_start_alike(tmp_path):
    text = "# a, b\nKorea\\, South, a\\=>b, c\\\\, C#,\nBP, x, y\nBP, x, z\n=a, b\n"
    assert synonyms(load(tmp_path, "a.txt", text)) == {
        "Korea, South|a=>b": ("Korea, South", "a=>b", "c\\", "C#"),
        "BP|x|y": ("BP", "x", "y"),
        "BP|x|z": ("BP", "x", "z"),
        "%3Da|b": ("=a", "b"),
    }


@pytest.mark.parametrize(
    ("text", "message"),
    [("a, b\na => b => c\n", "line 2"), ("a =>\n", "line 1"), ("some\nprose\n", "no line lists")],
)
def test_solr_faults(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        load(tmp_path, "a.txt", text)


def test_obo_graphs_scopes_in_any_spelling(tmp_path):
    preds = [" HASEXACTSYNONYM ", "http://x/oboInOwl#hasExactSynonym", None]
    meta = {"synonyms": [{"pred": pred, "val": str(i)} for i, pred in enumerate(preds)]}
    text = json.dumps({"graphs": [{"nodes": [{"id": "A:1", "meta": meta}]}]})
    assert synonyms(load(tmp_path, "a.json", text)) == {"A:1": ("0", "1")}
