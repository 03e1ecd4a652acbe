"""Column generation: a pattern is one way to fill one bin type, and a knapsack prices it."""
