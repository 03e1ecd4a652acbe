"""The spec language: its keys, expressions, checks and typesetting."""
