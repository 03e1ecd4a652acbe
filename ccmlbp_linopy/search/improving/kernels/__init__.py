"""The compiled part of simulated annealing."""
