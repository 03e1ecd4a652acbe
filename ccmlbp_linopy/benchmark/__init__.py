"""Experiments, workers, the result store and statistics."""
