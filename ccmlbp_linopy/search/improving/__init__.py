"""Local search, which makes a packing cheaper and then tidier."""
