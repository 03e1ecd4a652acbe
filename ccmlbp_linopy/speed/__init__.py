"""Commands that measure time and memory: `python -m ccmlbp_linopy.speed.NAME`."""
