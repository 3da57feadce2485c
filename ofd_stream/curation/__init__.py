"""Proposals, decisions, corrections and rediscovery."""
