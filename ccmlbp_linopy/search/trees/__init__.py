"""Columns that are whole trees, for orders whose conflicts leave few ways to fill a top-level bin."""
