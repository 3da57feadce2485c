"""The experiments 5 to 13 of the OFD paper, on generated data."""
