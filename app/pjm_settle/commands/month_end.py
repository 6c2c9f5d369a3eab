"""The commands for what is booked, billed and disputed: `close`, `journal`, `statements` and `dispute`."""

from __future__ import annotations

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

import click

from pjm_settle.commands import options
from pjm_settle.terminal.month_end import closed, dispute_in_full, dispute_list, statement_list
from pjm_settle.terminal.printing import print_notice, print_result, prose
from pjm_settle_engine.month_end import disputes
from pjm_settle_engine.month_end.periods import BillingPeriod, parse_period
from pjm_settle_engine.month_end.statements import read_statements, set_aside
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
    from pjm_settle.analysis.closing import close_month, live_disputes

    opened = Store(store)
    print_result(*closed(*close_month(opened, month, anyway, note)))
    if live := live_disputes(opened, month):
        print_result("", "These disputes are still open or sent. The close does not change them.")
        _list(opened, live)


@click.command()
@click.argument("month", type=options.MONTH)
@click.option("--since", type=click.Choice(["close"]), help="Post only the adjustments since the month's last close.")
@click.option(
    "--ledger",
    type=options.PATH,
    metavar="FILE",
    help="A table of line_item and ledger_account. The line_item * names the other side.",
)
@options.account()
@options.output("Write a .csv, .parquet or .xlsx file instead of standard output.")
@options.store
def journal(
    month: BillingPeriod,
    since: str | None,
    ledger: Path | None,
    account: str | None,
    output: Path | None,
    store: Path | None,
) -> None:
    """Write balanced ledger entries for MONTH as CSV.

    Each line item is posted under its title, against PJM payable or Contracts payable, unless --ledger names others.
    """
    from pjm_settle.analysis.journal import journal
    from pjm_settle.presentation.files import save_rows
    from pjm_settle.presentation.tables import JournalTable

    options.refuse_to_overwrite(output, ledger)
    found = journal(Store(store), month, since is not None, ledger, account)
    save_rows(JournalTable.columns(), found.entries, output, "journal")
    print_notice(*found.warnings, *([] if found.entries else ["There is nothing to post."]))


@click.group("statements", invoke_without_command=True)
@options.store
@click.pass_context
def kept_statements(ctx: click.Context, store: Path | None) -> None:
    """Keep PJM's monthly statements, for a running balance.

    `reconcile` and disputes count every kept statement, and `export balances` shows what is outstanding. With no
    command, it lists them.
    """
    if ctx.invoked_subcommand is None:
        print_result(*statement_list(read_statements(Store(store))))


@kept_statements.command()
@click.argument("files", metavar="FILE...", nargs=-1, required=True, type=options.PATH)
@options.account("Our account for a customer that is not known yet. It is remembered.")
@click.option("--replace", is_flag=True, help="PJM reissued the statement: set aside the one kept for its month.")
@options.statement_settings
@options.store
def add(files: tuple[Path, ...], account: str | None, replace: bool, settings: Path | None, store: Path | None) -> None:
    """Keep monthly statements in the store.

    Adding a statement again changes nothing. Weekly statements are previews, and are not kept.
    """
    from pjm_settle.analysis.keeping import keep_files

    print_result(*map(prose, keep_files(Store(store), files, account, replace, settings=settings).sentences))


@kept_statements.command("list")
@options.store
def list_statements(store: Path | None) -> None:
    """List each statement's customer, account and period."""
    print_result(*statement_list(read_statements(Store(store))))


@kept_statements.command()
@_number
@options.store
def remove(number: int, store: Path | None) -> None:
    """Set a statement aside, so that it is no longer counted."""
    from pjm_settle.analysis.keeping import set_aside_in_words

    print_result(prose(set_aside_in_words(*set_aside(Store(store), number))))


@click.group(invoke_without_command=True)
@options.store
@click.pass_context
def dispute(ctx: click.Context, store: Path | None) -> None:
    """List, open and update disputes with PJM.

    With no command, it lists them all.
    """
    if ctx.invoked_subcommand is None:
        opened = Store(store)
        _list(opened, disputes.read_disputes(opened))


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
    if every and not chosen:
        print_result("No dispute fits that.")
    else:
        _list(Store(store), chosen)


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
    settings: Path | None,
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

    options.refuse_to_overwrite(output, *statements, mapping, settings)
    _check_workbook(output)
    opened = Store(store)
    found = reconcile(opened, statements, account, tolerance, partial, through, mapping, settings=settings)
    difference = choose_difference(found, line, period, position)
    _show(opened, open_dispute(opened, found, difference, note), output)
    if difference.is_adjustment_alone:
        print_notice(f"This is judging an adjustment alone: the statement for {difference.cell.period} is not kept.")
    if found.billed.not_kept:
        print_notice("To follow what is outstanding, keep each monthly statement: pjm-settle statements add FILE")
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
    opened = Store(store)
    _show(opened, disputes.update_dispute(opened, number, state, note), None)


@dispute.command()
@_number
@_workbook
@options.store
def show(number: int, output: Path | None, store: Path | None) -> None:
    """Show a dispute, what is outstanding of it, and its notes."""
    _check_workbook(output)
    opened = Store(store)
    _show(opened, disputes.read_dispute(opened, number), output)


def _check_workbook(output: Path | None) -> None:
    """Checks the workbook's path first, so that no dispute is recorded if its workbook cannot be written."""
    from pjm_settle.presentation.files import check_target

    if output:
        check_target(output, ".xlsx")


def _list(store: Store, chosen: list[disputes.Dispute]) -> None:
    from pjm_settle.analysis.disputing import present_claims

    print_result(*dispute_list(chosen, present_claims(store, chosen)))


def _show(store: Store, recorded: disputes.Dispute, output: Path | None) -> None:
    from pjm_settle.analysis.disputing import present_claim

    print_result(*dispute_in_full(recorded, present_claim(store, recorded)))
    if output:
        from pjm_settle.workbook import write_dispute

        write_dispute(store, recorded, output)
        print_result("", f"Wrote {output}.")


COMMANDS = (close, journal, kept_statements, dispute)
