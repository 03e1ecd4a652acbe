"""The compiled part of the greedy heuristic."""
