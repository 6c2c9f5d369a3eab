"""Runs the dbt project, which computes every dollar, on days that have been prepared.

project       starts dbt in this process, on a manifest that is parsed once
batch         groups the days that share one start of dbt, in parts that fit in memory
staged_files  keeps a run's staged rows on disk, and serves them a part at a time
selection     chooses the models and tests that a batch needs
warehouse     holds a batch's DuckDB: staged rows go in, and published tables come out
"""
