"""Atomic writes, hashing, text and YAML: what every reader and writer shares."""
