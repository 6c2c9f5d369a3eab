"""Finds the header among a file's first rows, tells its layout, and decides what each column is.

`opening` calls this folder as soon as it has a file's first rows, so that it parses only the columns that are needed.

    column_keys         how later stages refer to a column: by our name for it, or by its role and place
    periods             recognises a column for each period of the day, such as HE1 to HE24
    channel_names       recognises the headings of a meter's two channels
    column_names        gives each heading our name for it, and lists other people's spellings
    recognised          `Header`, the result
    finding             finds the header row, and matches it to layouts
    unrecognised        words the error for a file that fits no layout
    suggestions         works out the `[[files]]` entry that the error suggests
    statement_header    recognises PJM's billing statement, which is not an input

Nothing here imports anything heavy.
"""
