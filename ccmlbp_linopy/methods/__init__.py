"""The methods that `solve` chooses between."""
