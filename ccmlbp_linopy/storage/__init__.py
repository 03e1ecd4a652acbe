"""The data folder: its tables, locks and upgrades."""
