"""The engine in one process, for files and iterables."""
