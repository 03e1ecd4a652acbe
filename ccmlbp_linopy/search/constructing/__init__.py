"""Constructive heuristics, which give a first packing and starts for the local search."""
