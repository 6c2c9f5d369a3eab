"""Changes the user's input files. A file is written whole or not at all, and the old content is kept.

inputs_folder    adds, replaces and withdraws files. The other two write through this module
resources_file   changes one row of the resources table
settings_file    changes one `[[files]]` entry of pjm-settle.toml
"""
