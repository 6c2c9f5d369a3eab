"""Turns the files that analysts save into the tables of `tables.py`.

    folder      which files hold data
    containers  bytes to grids of text (`delimited`, `workbooks`, `records`), under a header that `layouts` knows
    frames      text to exact numbers and codes (`cells`); `stamps`, `times` and `wide` place the rows in time
    feeds, own  PJM's layouts and the user's, to tables
    files       all of the above, then validation by `schemas`

Nothing is imported here, because the quick commands use the light modules.
"""
