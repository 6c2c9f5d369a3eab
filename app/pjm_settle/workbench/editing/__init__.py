"""Changes the user's input files. Every change is a step, which can be described first and taken back afterwards.

Each module imports only from those that are listed after it:

    file_steps       plans the steps that add, replace, take out and restore files, with their descriptions
    resources_file   plans the steps that change one row of the resources table
    steps            takes a step, keeps what it replaces, and lists the steps that were taken
    settings_file    edits the descriptions and the accepted doubts in pjm-settle.toml
    inputs_folder    checks names, and writes one file whole or not at all
"""
