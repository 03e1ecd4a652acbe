"""`auto` for orders with shapes."""
