"""Reads one operating day's rows, and records what was read and what was found wrong.

inputs      the interface to all the rows, which a folder of files and a stored version both provide
findings    collects a day's reasons for refusal, its doubts and its warnings
precedence  lays rows out by series and period, and picks the row that counts
resources   the resources that are in force on the day
row_doubts  raises the doubts that reading marked on rows; `rate_sizes` doubts a rate of an unusual size
staged      collects the tables that the day hands to dbt
reader      joins all of these into the `DayReader`, which the later folders call
"""
