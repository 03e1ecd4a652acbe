"""The formats of instances, packing lists and published runs."""
