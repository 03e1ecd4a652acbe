"""Files in and out: `.inst`, order tables, packing lists, `.sum`, YAML and Parquet."""
