"""FastOFD beside HyFD, the cost of an ontology, and the gain of each optimisation."""
