"""Faults injected under load, and a checker that shares no code with the product."""
