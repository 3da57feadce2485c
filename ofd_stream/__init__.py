"""A streaming data cleaner for Kafka that knows about synonyms."""
