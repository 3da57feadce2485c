"""The terms of SKOS, OWL and OBO that make senses."""

RDF = "http://www.w3.org/1999/02/22-rdf-syntax-ns#"
RDFS = "http://www.w3.org/2000/01/rdf-schema#"
OWL = "http://www.w3.org/2002/07/owl#"
SKOS = "http://www.w3.org/2004/02/skos/core#"
SKOS_XL = "http://www.w3.org/2008/05/skos-xl#"
OBO_IN_OWL = "http://www.geneontology.org/formats/oboInOwl#"
THING = OWL + "Thing"

SYNONYM_SCOPES = {
    "hasExactSynonym": "exact",
    "hasRelatedSynonym": "related",
    "hasSynonym": "related",
    "hasBroadSynonym": "broad",
    "hasNarrowSynonym": "narrow",
}
_SKOS_SCOPES = {"prefLabel": "preferred", "altLabel": "exact", "hiddenLabel": "hidden"}

LABEL_SCOPES = {
    RDFS + "label": "name",
    SKOS + "notation": "notation",
    **{space + name: scope for space in (SKOS, SKOS_XL) for name, scope in _SKOS_SCOPES.items()},
    **{OBO_IN_OWL + name: scope for name, scope in SYNONYM_SCOPES.items()},
}
"""A label is a literal, or a node that has the text as its `skosxl:literalForm`."""

UPWARD = {SKOS + "broader", RDFS + "subClassOf"}
NO_SENSE_TYPES = {
    RDF + "Property",
    RDFS + "Datatype",
    SKOS_XL + "Label",
    *(SKOS + name for name in ("ConceptScheme", "Collection", "OrderedCollection")),
    *(OBO_IN_OWL + name for name in ("Synonym", "Definition", "DbXref", "Subset", "SynonymType")),
    *(OWL + name for name in ("Ontology", "Axiom", "Restriction", "DeprecatedClass")),
    *(OWL + kind + "Property" for kind in ("Annotation", "Object", "Datatype", "Transitive")),
}
