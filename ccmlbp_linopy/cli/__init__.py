"""The `ccmlbp` command: one module for each subcommand."""
