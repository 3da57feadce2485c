"""Senses: look-up, readers and export."""
