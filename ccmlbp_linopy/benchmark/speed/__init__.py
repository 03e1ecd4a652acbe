"""Commands that measure time and memory: `python -m ccmlbp_linopy.benchmark.speed.NAME`."""
