"""The compiled part of the search with shapes."""
