"""The `serve` command, which starts the workbench."""

COMMANDS = ()
