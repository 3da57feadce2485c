"""FastOFD: finding the rules that a table obeys."""
