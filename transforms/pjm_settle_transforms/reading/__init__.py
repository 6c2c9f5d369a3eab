"""Turns the files that analysts save into the input tables that the families declare.

`files` reads a list of files, and `sheet_tables` takes each sheet in a file through these stages:

    opening/       tells the file's format, and gives sheets of text cells
    header/        finds each sheet's header, matches it to a layout, and names its columns
    cells/         loads the cells into a frame of exact numbers and coded text, in our units
    times/         gives each row its start and its length
    building/      builds the layout's tables, and marks the rows that unused columns cast doubt on
    validating/    checks the tables with pandera

Each stage takes a value and returns a new one. What it has to say about rows goes to the frame's `Remarks`.

The stages share:

    layouts        the sets of columns by which a file is recognised
    keywords       the spellings of values such as `rt` and `SR`
    limits         how large a file may be
    words/         recognises dates, zones and units in a piece of text
    settings/      pjm-settle.toml
    outcome/       what reading gives back: tables, problems and faults
    nodes/         nodes that are given by name

Beside a run, `statements/` reads what PJM billed, `previews` shows the workbench one file, `suggestion_check` tries a
suggested entry before it is shown, `energy_totals` adds up MWh for `check`, and `templates` holds what `init` writes.

To add a file layout:

- For a new table, declare an `InputTable`. Its layout follows from the declaration, and nothing here changes.
- For other headings over the columns of an existing table, add aliases in `header/column_names`.
- For other columns that must be worked into an existing table, add a `Layout` to `layouts.INPUTS`, and a builder to
  `BUILDERS` in `building/pjm_feeds`. `AUCTION_RESULTS` is an example of both.

Nothing is imported here, because the quick commands use only the light modules.
"""
