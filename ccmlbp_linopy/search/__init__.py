"""The `auto` method: choose the bins with a relaxation, then pack them."""
