"""Exact search, which packs a selection or proves that it cannot be packed."""
