"""Kafka records and table files, in and out."""
