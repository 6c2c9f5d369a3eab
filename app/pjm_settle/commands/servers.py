"""The commands that start a web server: `serve` for the workbench, and `ui` for Dagster."""

import shlex
import sys
import threading
from pathlib import Path

import click

from pjm_settle.commands import options
from pjm_settle.terminal.printing import print_notice, print_result
from pjm_settle_engine.files import require_folder


@click.command()
@options.inputs
@click.option("--port", type=click.IntRange(0, 65535), default=0, metavar="N", help="[default: any that is free]")
@click.option("--no-browser", is_flag=True, help="Only print the address.")
@options.rules
@options.store
def serve(
    inputs: Path,
    port: int,
    no_browser: bool,
    rules: str | None,
    changes: tuple[str, ...],
    whole_market: bool,
    store: Path | None,
) -> None:
    """Open the workbench in your browser: drop files in, settle, reconcile and close.

    INPUTS may be an empty folder. The rules are for days that have not been settled yet. Only this machine can
    reach the workbench, and only at the address printed. Ctrl-C ends it.
    """
    require_folder(inputs)
    import webbrowser

    from pjm_settle import workbook
    from pjm_settle.workbench import server
    from pjm_settle_transforms.rulebook import load_rulebook

    rulebook = load_rulebook(rules, changes, whole_market)
    if out_of_reach := rulebook.breaker.why_out_of_reach():
        print_notice(f"Warning: {out_of_reach}")

    def announce(address: str) -> None:
        print_result(address)
        sys.stdout.flush()
        print_notice("The workbench is at that address. Keep this window open, and press Ctrl-C to end it.")
        if not no_browser:
            # A browser that runs in the terminal blocks until it is closed, so it must not hold up the server's thread.
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()

    server.serve(inputs, store, rulebook, workbook, port, announce)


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
    from pjm_settle_orchestration.ui.server import serve as serve_dagster

    require_folder(inputs)
    # Each flag sets a PJM_SETTLE_ variable for Dagster. An option that is not given leaves the user's variable as it
    # is.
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
    serve_dagster(flags, port, verbose, print_result)


COMMANDS = (serve, ui)
