"""A folder of orders, each packed once: the files that are due, the flat tables, and their report."""
