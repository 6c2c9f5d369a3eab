"""Writes the text of `close` and `dispute`."""

from collections.abc import Sequence

from pjm_settle.basics.figures import exact_dollars
from pjm_settle.basics.text import eastern
from pjm_settle.presentation.columns import Column
from pjm_settle.presentation.tables import DisputeHistoryTable, DisputeTable
from pjm_settle.terminal.printing import declared_table, prose
from pjm_settle_engine.month_end.closes import Close
from pjm_settle_engine.month_end.disputes import Dispute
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


def dispute_list(disputes: Sequence[Dispute]) -> list[str]:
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
        Column("opened_at", "Opened", lambda row: row.opened_at.astimezone(EASTERN).date()),
        DisputeTable.CHANGED.showing(lambda row: row.changed_at.astimezone(EASTERN).date()),
        Column("note", "Last note", _start_of_last_note),
    ]
    return [declared_table(columns, disputes)]


def _whose(dispute: Dispute) -> str:
    return f"{dispute.account} {dispute.position_id or ''}".strip()


def _start_of_last_note(dispute: Dispute) -> str:
    return next((change.note for change in reversed(dispute.history) if change.note), "")[:60]


def dispute_in_full(dispute: Dispute) -> list[str]:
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
        "",
        declared_table(DisputeHistoryTable.columns(), dispute.history),
    ]
