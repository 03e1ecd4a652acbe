"""Solving or exporting a built model."""
