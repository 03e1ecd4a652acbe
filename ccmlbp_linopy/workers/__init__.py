"""Jobs, and the pools of worker processes that run them."""
