"""The `ui` command, which starts Dagster's web UI and daemon."""

import shlex
from pathlib import Path
from typing import TYPE_CHECKING

import click

from pjm_settle.commands import options
from pjm_settle.terminal import say, tell
from pjm_settle_engine.files import require_folder
from pjm_settle_engine.store.layout import Store

if TYPE_CHECKING:
    pass


@click.command()
@options.inputs
@click.option("--port", type=click.IntRange(1, 65535), default=3000, show_default=True, help="The port on 127.0.0.1.")
@options.rules
@options.store
@options.verbose
def ui(
    inputs: Path, port: int, rules: str, changes: tuple[str, ...], whole_market: bool, store: Path | None, verbose: bool
) -> None:
    """Start Dagster's web UI, with the daily schedule and the file sensor."""
    from pjm_settle_orchestration.server import serve

    require_folder(inputs)
    # An option that is not given leaves its environment variable in force.
    given = click.get_current_context().get_parameter_source("rules") != click.core.ParameterSource.DEFAULT
    settings = {"RULES": rules if given else "", "SET": shlex.join(changes), "WHOLE_MARKET": "true" * whole_market}
    settings |= {"INPUTS": str(inputs.absolute()), "STORE": str(Store(store, create=True).path)}
    tell("Starting Dagster")
    serve({f"PJM_SETTLE_{name}": value for name, value in settings.items() if value}, port, verbose, say)


COMMANDS = (ui,)
