"""The `report` command."""

from datetime import date
from pathlib import Path

import click

from pjm_settle.commands import options
from pjm_settle.terminal import say, tell
from pjm_settle_engine.store.layout import Store
from pjm_settle_transforms.calendar import describe_days


@click.command()
@options.days()
@options.output("The .html file to write.", required=True)
@click.option(
    "--node", "nodes", type=options.NODE, multiple=True, metavar="PNODE_ID", help="Chart this node. May repeat."
)
@options.store
def report(first: date, last: date | None, output: Path, nodes: tuple[int, ...], store: Path | None) -> None:
    """Write the settled days as one HTML page that works offline."""
    from pjm_settle.report.page import write_report

    days = options.day_range(first, last)
    absent = write_report(Store(store), days, nodes, output)
    say(f"Wrote {output}.")
    if absent:
        tell(f"Warning: the store has no version of {describe_days(absent)}. The report says so.")


COMMANDS = (report,)
