"""Experiment files, and the instances and models that they name."""
