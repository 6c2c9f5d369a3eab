"""The store: immutable versions of each operating day, as Parquet files under one folder."""
