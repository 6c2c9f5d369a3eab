"""Recognises what a single piece of text says: a heading, a cell, a title or a file's name.

These modules know nothing of files or tables, and import nothing heavy. They can be read in any order.

    stamps          dates and times of day
    zone_words      time zones
    unit_words      units of power, energy and money
    cell_words      what kind of thing a cell holds, and the words for yes, no, "no value" and "total"
    column_words    what a heading suggests about a column that no layout uses
"""
