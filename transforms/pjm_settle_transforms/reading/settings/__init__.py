"""The inputs folder's `pjm-settle.toml`: the doubts that the user accepts, and how to read particular files.

    entries      what the settings are, and which `[[files]]` entries apply to a file
    toml_file    parses and checks the file, and writes an entry as TOML

Both import nothing heavy.
"""
