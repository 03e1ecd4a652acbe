"""Small orders, solved by dynamic programming over the subsets of their items."""
