"""One solve, shown to its user: in the terminal, as JSON, as packing lists and as a page."""
