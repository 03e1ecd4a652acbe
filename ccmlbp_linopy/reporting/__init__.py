"""Tables, charts and packing pictures."""
