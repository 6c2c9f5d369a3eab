"""The `report` command, which writes settled days as an HTML page."""

from datetime import date
from pathlib import Path

import click

from pjm_settle.commands import options
from pjm_settle.terminal.printing import print_notice, print_result
from pjm_settle_engine.store.layout import Store


@click.command()
@options.days()
@options.output("The .html file to write.", required=True)
@click.option(
    "--node", "nodes", type=options.NODE, multiple=True, metavar="PNODE_ID", help="Chart this node. May repeat."
)
@options.account()
@options.store
def report(
    first: date, last: date | None, output: Path, nodes: tuple[int, ...], account: str | None, store: Path | None
) -> None:
    """Write the settled days as one HTML page that works offline."""
    from pjm_settle.report.page import write_report

    days = options.day_range(first, last)
    warnings = write_report(Store(store), days, nodes, output, account)
    print_result(f"Wrote {output}.")
    print_notice(*warnings)


COMMANDS = (report,)
