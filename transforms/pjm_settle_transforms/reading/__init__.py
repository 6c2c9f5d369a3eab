"""Turns the files that analysts save into the tables that `declarations` describes. The steps, in order:

    find the files       `folder`, with `settings` for pjm-settle.toml
    open them            `containers`, then `delimited`, `workbooks` or `records`, give `sheets` of text
    find the header      `headings` tells which of the `layouts` it is; `unrecognised` says why it is none,
                         and `suggestions` what entry would read it
    name the columns     `naming`, and `periods` for a row that holds a whole day
    read the cells       `framing` gives `frames` of exact numbers and codes; `wide` makes one row for each value
    place rows in time   `times`, from `stamps`, `dates`, `zones` and `row_order`; `timed_rows` and `steps` add lengths
    find the unit        `units` for MW and `price_units` for money, from `unit_words`
    build the tables     `building` from the declarations, `lmps` and `feeds` for PJM's
    check what is left   `time_checks`, `flag_columns` and `ignored_columns` mark rows that other columns put in doubt
    validate them        `validation`, by the pandera `schemas`

`parts` takes a sheet through these, and `files` a list of files. Nothing is imported here, because the quick commands
use the light modules.
"""
