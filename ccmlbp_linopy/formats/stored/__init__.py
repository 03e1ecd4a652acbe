"""Instances and tables in Parquet."""
