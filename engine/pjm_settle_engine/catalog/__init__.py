"""Reads the inputs folder, and serves its rows by table and operating day.

cache          keeps what each file was read as, so that a file is parsed once
scanning       lists the folder, and reads each new or changed file into the cache
catalog        the `Catalog`, which serves the cached rows to the rules
position_days  finds the days that have something to settle
"""
