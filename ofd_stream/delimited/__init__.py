"""How delimited text is laid out: its dialect and header. Shared by data and ontology files."""
