"""Curation on Kafka: the Faust app, and the commands that work without it."""
