"""From a spec and its data to a linopy model."""
