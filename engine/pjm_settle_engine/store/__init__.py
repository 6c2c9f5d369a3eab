"""The store: versions of each operating day that never change, as Parquet files under one folder.

seals          JSON that holds a hash of itself
manifests      what a version says about itself
layout         `Store` and `Version`: where things are, and whether they are intact
outcomes       what became of a day in a run; `attempts` notes the runs that published nothing
states         whether a day is firm, provisional, stale or refused
tables         the published tables and their columns; `queries` reads Parquet with DuckDB
format_2/      how today's format writes a version's files, and serves two tables as views
scratch        a run's own working folder; `publishing` renames a version from there into place
stored_inputs  reads a version's input rows back, so that it can be settled again
"""
