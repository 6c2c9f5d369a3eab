"""Turns the files that analysts save into the tables that `declarations` describes. The steps, in order:

    find the files       `folder`, with `settings` for pjm-settle.toml
    open them            `containers`, then `delimited`, `workbooks` or `records`, give `sheets` of text
    find the header      `headings` tells which of the `layouts` it is; `unrecognised` says why it is none
    name the columns     `naming`, and `periods` for a row that holds a whole day
    read the cells       `framing` gives `frames` of exact numbers and codes; `wide` makes one row for each value
    place rows in time   `times`, from `stamps`, `dates`, `zones` and `row_order`; `timed_rows` and `steps` add lengths
    find the unit        `units`
    build the tables     `building` from the declarations, `lmps` and `feeds` for PJM's; `ignored_columns` marks doubts
    validate them        `validation`, by the pandera `schemas`

`parts` takes a sheet through these, and `files` a list of files. Nothing is imported here, because the quick commands
use the light modules.
"""
