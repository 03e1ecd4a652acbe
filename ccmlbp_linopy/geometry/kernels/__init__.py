"""The compiled part of the geometry."""
