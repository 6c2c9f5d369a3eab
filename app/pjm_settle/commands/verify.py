"""The `verify` command, which checks a store."""

from datetime import date
from pathlib import Path

import click

from pjm_settle.commands import options
from pjm_settle.terminal import Progress, print_result
from pjm_settle_engine.store.layout import Store
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.basics.phrases import counted

_ROWS_ON_A_TERMINAL = 200
_TO_FILE = "Write a .csv, .parquet or .xlsx file instead of standard output."


@click.command()
@options.days(required=False)
@options.store
def verify(first: date | None, last: date | None, store: Path | None) -> None:
    """Prove that stored results are intact, and follow from their stored inputs."""
    first, last = options.bounds(first, last)
    opened = Store(store)
    with Progress() as progress:
        from pjm_settle_engine.run.verifying import verify_store

        count, differences = verify_store(opened, first, last, progress)
    if differences:
        print_result(*differences)
        raise SettleError("The store failed verification. Restore what is listed from a backup.")
    print_result(f"Verified {counted(count, 'version')}: the files are intact, and follow from their inputs.")


COMMANDS = (verify,)
