"""The compiled code of bounding."""
