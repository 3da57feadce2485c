"""One reader for each ontology format. A reader fills `Terms` from a text stream."""
