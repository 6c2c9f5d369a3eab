"""The commands that record what was booked and what is disputed: `close` and `dispute`."""

from __future__ import annotations

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from pjm_settle.commands import options
from pjm_settle.terminal.month_end import closed, dispute_in_full, dispute_list
from pjm_settle.terminal.printing import print_notice, print_result
from pjm_settle_engine.month_end import disputes
from pjm_settle_engine.month_end.periods import BillingPeriod, parse_period
from pjm_settle_engine.store.layout import Store

if TYPE_CHECKING:
    from pjm_settle.analysis.reconcile.comparisons import Tolerance

_STATE = click.Choice(disputes.STATES, case_sensitive=False)
_number = click.argument("number", type=click.IntRange(1))
_workbook = options.output("Also write the workbook to send to PJM (.xlsx).")


@click.command()
@click.argument("month", type=options.MONTH)
@click.option("--anyway", is_flag=True, help="Close the month even if a day is unsettled, stale or provisional.")
@click.option("--note", default="", metavar="TEXT", help="A remark to keep with the close.")
@options.store
def close(month: BillingPeriod, anyway: bool, note: str, store: Path | None) -> None:
    """Record which versions of MONTH's days were booked.

    MONTH is like 2024-07. Later versions are still published, and count as adjustments.
    """
    from pjm_settle.analysis.closing import close_month

    print_result(*closed(*close_month(Store(store), month, anyway, note)))


@click.group(invoke_without_command=True)
@options.store
@click.pass_context
def dispute(ctx: click.Context, store: Path | None) -> None:
    """List, open and update disputes with PJM.

    With no command, it lists them all.
    """
    if ctx.invoked_subcommand is None:
        print_result(*dispute_list(disputes.read_disputes(Store(store))))


@dispute.command("list")
@options.account()
@options.days(required=False)
@click.option("--state", type=_STATE, help="List only the disputes in this state.")
@options.store
def list_disputes(
    account: str | None, first: date | None, last: date | None, state: str | None, store: Path | None
) -> None:
    """List disputes."""
    first, last = options.bounds(first, last)
    wanted = BillingPeriod(first or date.min, last or date.max)
    every = disputes.read_disputes(Store(store))
    chosen = [
        recorded
        for recorded in every
        if recorded.period.overlaps(wanted) and account in (None, recorded.account) and state in (None, recorded.state)
    ]
    print_result(*(["No dispute fits that."] if every and not chosen else dispute_list(chosen)))


@dispute.command("open")
@options.statements
@click.option("--line", metavar="NUMBER|NAME", help="Choose the difference in this line item.")
@click.option(
    "--period",
    "--month",
    callback=options.parsed_by(parse_period),
    metavar="MONTH|DAY",
    help="Choose the difference in this period.",
)
@click.option("--position", metavar="ID", help="Choose the difference for this position.")
@click.option("--note", default="", metavar="TEXT", help="Why you dispute the amount.")
@_workbook
@options.store
def open_from_statement(
    statements: tuple[Path, ...],
    account: str | None,
    tolerance: Tolerance | None,
    partial: bool,
    through: date | None,
    mapping: Path | None,
    line: str | None,
    period: BillingPeriod | None,
    position: str | None,
    note: str,
    output: Path | None,
    store: Path | None,
) -> None:
    """Open a dispute from a difference that `reconcile` shows.

    Give the same statements and options. If they have several differences, choose one with --line, --period or
    --position.
    """
    from pjm_settle.analysis.common.version_status import doubt_sentences, stale_sentences
    from pjm_settle.analysis.disputing import choose_difference, open_dispute
    from pjm_settle.analysis.reconcile import reconcile

    options.refuse_to_overwrite(output, *statements, mapping)
    _check_workbook(output)
    opened = Store(store)
    found = reconcile(opened, statements, account, tolerance, partial, through, mapping)
    difference = choose_difference(found, line, period, position)
    _show(opened, open_dispute(opened, difference, note), output)
    version_statuses = [status for status in found.version_statuses if status.day in difference.versions]
    print_notice(*stale_sentences(version_statuses), *doubt_sentences(version_statuses))


@dispute.command()
@_number
@click.option("--state", type=_STATE, help="The dispute's new state.")
@click.option("--note", default="", metavar="TEXT", help="A note to add.")
@options.store
def update(number: int, state: str | None, note: str, store: Path | None) -> None:
    """Add a note to a dispute, or change its state."""
    if not state and not note.strip():
        raise click.UsageError("Give --state, --note, or both.")
    print_result(*dispute_in_full(disputes.update_dispute(Store(store), number, state, note)))


@dispute.command()
@_number
@_workbook
@options.store
def show(number: int, output: Path | None, store: Path | None) -> None:
    """Show a dispute with its notes and dates."""
    _check_workbook(output)
    opened = Store(store)
    _show(opened, disputes.read_dispute(opened, number), output)


def _check_workbook(output: Path | None) -> None:
    """Checks the workbook's path first, so that no dispute is recorded if its workbook cannot be written."""
    from pjm_settle.presentation.files import check_target

    if output:
        check_target(output, ".xlsx")


def _show(store: Store, recorded: disputes.Dispute, output: Path | None) -> None:
    print_result(*dispute_in_full(recorded))
    if output:
        from pjm_settle.workbook import write_dispute

        write_dispute(store, recorded, output)
        print_result("", f"Wrote {output}.")


COMMANDS = (close, dispute)
