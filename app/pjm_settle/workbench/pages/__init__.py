"""The views, a module for each page or small group of pages. A view asks `analysis` for data, and fills in a template.

    month         the first page, one day's page, and closing a month
    lines         the drill-down from an account to a single line, which `explanation` then explains
    files         the input files, with `layouts` to say how to read a file and `resources` to edit the resources
    descriptions  the entries of pjm-settle.toml, and accepting a doubt
    history       the changes that were made to the files, each with the way back
    settling      starts a run, and shows its progress and result
    reconciling   compares a statement with our lines, and opens the disputes that `disputes` lists.
                  `statement_layouts` has the form that says how to read a statement
    changes       adjustments, and two versions of a day side by side
    what_if       the same days under other rulebooks

The workbench's own `__init__.py` shows how to add a page.
"""
