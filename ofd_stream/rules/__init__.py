"""Ontology Functional Dependencies: parsing, checking and inference."""
