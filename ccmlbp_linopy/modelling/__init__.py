"""From a YAML spec and an instance to a linopy model."""
