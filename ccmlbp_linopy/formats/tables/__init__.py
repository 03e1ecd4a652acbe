"""Tables of cells, and what a cell means, whatever kind of file they came from."""
