"""`serve`: the workbench, a web face on the same engine and analysis as the commands. It computes no dollar itself."""
