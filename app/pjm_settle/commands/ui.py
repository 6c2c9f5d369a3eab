"""The `ui` command, which starts Dagster's web UI and daemon."""

import shlex
from pathlib import Path

import click

from pjm_settle.commands import options
from pjm_settle.terminal import print_notice, print_result
from pjm_settle_engine.files import require_folder


@click.command()
@options.inputs
@click.option("--port", type=click.IntRange(1, 65535), default=3000, show_default=True, help="The port on 127.0.0.1.")
@options.rules
@options.store
@options.verbose
def ui(
    inputs: Path,
    port: int,
    rules: str | None,
    changes: tuple[str, ...],
    whole_market: bool,
    store: Path | None,
    verbose: bool,
) -> None:
    """Start Dagster's web UI, with the daily schedule and the file sensor."""
    from pjm_settle_orchestration.ui.server import serve

    require_folder(inputs)
    # An option that is not given leaves its variable in force.
    flags = {"INPUTS": str(inputs.absolute())}
    if store:
        flags["STORE"] = str(store)
    if rules is not None:
        flags["RULES"] = rules
    if changes:
        flags["SET"] = shlex.join(changes)
    if whole_market:
        flags["WHOLE_MARKET"] = "true"
    print_notice("Starting Dagster")
    serve(flags, port, verbose, print_result)


COMMANDS = (ui,)
