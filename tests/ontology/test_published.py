"""Ontologies as their publishers ship them."""

import pytest

from ofd_stream.ontology.loading import load_ontology
from ofd_stream.ontology.source import OntologySource


@pytest.fixture
def published(shared_data):
    def load(name, **options):
        return load_ontology([OntologySource(path=shared_data / "ontologies" / name, **options)])

    return load


@pytest.mark.parametrize("scopes", [[], ["related", "broad", "narrow"]])
def test_three_editions_of_the_disease_ontology_give_the_same_senses(published, scopes):
    obo, owl, graphs = (
        list(published(f"DO_cancer_slim.{suffix}", scopes=scopes))
        for suffix in ("obo", "owl", "json")
    )
    assert obo == owl == graphs
    assert len(obo) == 729  # of 730 terms, one is obsolete


@pytest.mark.parametrize(
    ("name", "one", "same", "other"),
    [
        ("DO_cancer_slim.owl", "angiosarcoma", "hemangiosarcoma", "lymphoma"),
        ("gsq_countries.ttl", "United States", "Estados Unidos", "Uruguay"),
        ("gsq_geo-commodities.ttl", "Aluminum", "Aluminium", "Gold"),
        ("medical-terms.synonyms", "NA", "sodium", "potassium"),
        ("country-codes.csv", "NA", "Namibia", "United States of America"),
        ("country-codes.csv", "AU", "Australia", "Austria"),
        ("country-codes.csv", "BRN", "Brunei Darussalam", "Bahrain"),
    ],
)
def test_look_ups(published, name, one, same, other):
    ontology = published(name)
    assert ontology.knows(other)
    assert set(ontology.senses_of(one)) & set(ontology.senses_of(same))
    assert not set(ontology.senses_of(one)) & set(ontology.senses_of(other))


def test_a_countrys_attributes_are_not_its_names(published, caplog):
    ontology = published("country-codes.csv")
    assert not any(map(ontology.knows, ["Euro", "EUR", "Europe", "Kabul", "World", "Yes"]))
    assert "'official_name_en'" in caplog.text
