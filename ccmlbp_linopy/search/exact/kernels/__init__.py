"""The compiled part of exact search."""
