"""Side topics and decisions, folded into proposals and corrections. No Kafka and no clock."""
