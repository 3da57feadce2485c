"""Curation on a `--state` directory."""
