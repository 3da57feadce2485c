"""Real Apache Kafka as one node on this machine, without Docker or an installed Java."""
