"""The thesis's instance files and its published runs."""
