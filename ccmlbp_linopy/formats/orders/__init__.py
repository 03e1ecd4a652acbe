"""From the two tables of an order to an `Instance`."""
