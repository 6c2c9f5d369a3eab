"""The commands that publish days: `demo` and `run`."""

import shlex
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from pjm_settle.commands import options
from pjm_settle.terminal import Progress, say
from pjm_settle_engine.files import require_folder
from pjm_settle_engine.store.layout import Store, default_store

if TYPE_CHECKING:
    from pjm_settle_transforms.rulebook import Rulebook


def _settle(inputs: Path, store: Store, days: Sequence[date], rules: "Rulebook", verbose: bool) -> bool:
    """Whether every day settled."""
    from pjm_settle.summary import print_summary

    outcomes: list = []
    try:
        with Progress() as progress:
            progress("Starting Dagster and dbt")
            from pjm_settle_orchestration.deployment import Caller
            from pjm_settle_orchestration.runner import run_days

            run_days(inputs, store, days, rules, Caller(progress, outcomes), verbose)
    finally:
        print_summary(outcomes, store)
    return all(outcome.manifest for outcome in outcomes)


@click.command()
@click.argument("folder", type=options.PATH, default="pjm-settle-demo")
@options.store
@options.verbose
def demo(folder: Path, store: Path | None, verbose: bool) -> None:
    """Write example inputs to FOLDER, settle them, and suggest what to try next."""
    from pjm_settle import demo as example
    from pjm_settle_transforms.rulebook import load_rulebook

    opened = Store(store, create=True)
    example.require_own_store(opened)
    inputs = example.write_inputs(folder)
    say(f"Wrote three synthetic days to {inputs}: an ordinary one, a suspension, and a scarcity event.", "")
    if not _settle(inputs, opened, example.DAYS, load_rulebook(), verbose):
        raise SystemExit(1)
    where = ["--store", str(store)] if store and store != default_store() else []
    say("", "Try next:")
    for command in example.suggestions(folder):
        say(f"  pjm-settle {shlex.join(command + where)}")
    say(
        "", f"The demo's days are in {store or default_store()}. Delete it, or use --store, before you settle your own."
    )


@click.command()
@options.inputs
@options.days()
@options.rules
@options.store
@options.verbose
def run(
    inputs: Path,
    first: date,
    last: date | None,
    rules: str,
    changes: tuple[str, ...],
    whole_market: bool,
    store: Path | None,
    verbose: bool,
) -> None:
    """Settle operating days from the files in INPUTS, and publish them."""
    from pjm_settle_transforms.rulebook import load_rulebook

    days, rulebook = options.day_range(first, last), load_rulebook(rules, changes, whole_market)
    require_folder(inputs)
    if not _settle(inputs, Store(store, create=True), days, rulebook, verbose):
        raise SystemExit(1)


COMMANDS = (demo, run)
