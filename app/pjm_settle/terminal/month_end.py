"""Writes the text of `close`, `statements` and `dispute`."""

from collections.abc import Mapping, Sequence

from pjm_settle.basics.figures import exact_dollars
from pjm_settle.basics.text import eastern
from pjm_settle.presentation.columns import Column
from pjm_settle.presentation.tables import DisputeHistoryTable, DisputeTable, StatementTable
from pjm_settle.terminal.printing import declared_table, prose
from pjm_settle_engine.month_end.closes import Close
from pjm_settle_engine.month_end.disputes import LIVE_STATES, Claim, Dispute
from pjm_settle_engine.month_end.statements import Statement
from pjm_settle_transforms.basics.calendar import EASTERN
from pjm_settle_transforms.basics.phrases import counted, some


def closed(close: Close, is_new: bool) -> list[str]:
    month, days = close.month, counted(len(close.versions), "day")
    if not is_new:
        return [f"{month} was closed on these same versions at {eastern(close.closed_at)}, so nothing was recorded."]
    lines = [f"Closed {month}, on the latest versions of {days}."]
    if close.number > 1:
        lines.append("It had been closed before. Adjustments now count from this close.")
    lines += [prose(reservation, "Closed anyway: ") for reservation in close.reservations]
    return [*lines, f"Later versions are adjustments: pjm-settle diff --month {month} --since close"]


def statement_list(statements: Sequence[Statement]) -> list[str]:
    if not statements:
        return ["No statement is kept. `pjm-settle statements add FILE` keeps one."]
    return [declared_table(StatementTable.columns(), statements), "", "For the balance: pjm-settle export balances"]


def dispute_list(disputes: Sequence[Dispute], claims: Mapping[int, Claim]) -> list[str]:
    """Lists disputes with their amounts when opened. `claims` has what each claims now, by its number."""
    if not disputes:
        return ["There are no disputes. `pjm-settle dispute open STATEMENT` opens one from a difference."]
    columns = [
        DisputeTable.NUMBER,
        DisputeTable.STATE,
        DisputeTable.PERIOD.showing(lambda row: row.period if row.baseline is None else f"{row.period} adjustment"),
        DisputeTable.ACCOUNT.showing(_whose),
        DisputeTable.LINE_ITEM.showing(lambda row: f"{row.line_item} {row.pjm_numbers}".strip()),
        DisputeTable.BILLED,
        DisputeTable.OURS,
        DisputeTable.DIFFERENCE,
        Column("outstanding", "Outstanding", lambda row: claims[row.number].difference, "exact money"),
        Column("opened_at", "Opened", lambda row: row.opened_at.astimezone(EASTERN).date()),
        DisputeTable.CHANGED.showing(lambda row: row.changed_at.astimezone(EASTERN).date()),
        Column("note", "Last note", _start_of_last_note),
    ]
    return [declared_table(columns, disputes)]


def _whose(dispute: Dispute) -> str:
    return f"{dispute.account} {dispute.position_id or ''}".strip()


def _start_of_last_note(dispute: Dispute) -> str:
    return next((change.note for change in reversed(dispute.history) if change.note), "")[:60]


def _outstanding(dispute: Dispute, claim: Claim) -> list[str]:
    """Says what is outstanding now, if either side's amount has changed since the dispute was opened."""
    if (claim.theirs, claim.ours) == (dispute.theirs, dispute.ours):
        return []
    billed, ours, left = map(exact_dollars, (claim.theirs, claim.ours, claim.difference))
    now = f"That was when it was opened. For {claim.period}, PJM has now billed {billed}, and ours is {ours}."
    if claim.is_outstanding:
        return [prose(f"{now} Outstanding: {left}.")]
    record = f"To record that: pjm-settle dispute update {dispute.number} --state settled"
    return [prose(f"{now} Nothing is outstanding."), *([record] if dispute.state in LIVE_STATES else [])]


def dispute_in_full(dispute: Dispute, claim: Claim) -> list[str]:
    """Shows a dispute as it was opened, what it claims now, and its history."""
    subject = f"{_whose(dispute)}, {dispute.period}, {dispute.line_item} {dispute.pjm_numbers}".strip()
    difference = exact_dollars(dispute.difference)
    what = "The adjustment" if dispute.baseline is not None else "The amount"
    ours = "our change" if dispute.baseline is not None else "ours"
    billed = (
        f"is {exact_dollars(dispute.theirs)} ({some(dispute.statements)})"
        if dispute.statements
        else "is not on the statement"
    )
    return [
        prose(f"Dispute {dispute.number} ({dispute.state}): {subject}"),
        prose(f"{what} {billed}, and {ours} is {exact_dollars(dispute.ours)}. The difference is {difference}."),
        *_outstanding(dispute, claim),
        "",
        declared_table(DisputeHistoryTable.columns(), dispute.history),
    ]
