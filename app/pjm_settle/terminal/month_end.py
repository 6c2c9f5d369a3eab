"""Closes and disputes as text."""

from collections.abc import Sequence
from datetime import datetime

from pjm_settle.basics.figures import dollars
from pjm_settle.terminal.printing import prose, table
from pjm_settle_engine.month_end.closes import Close
from pjm_settle_engine.month_end.disputes import Dispute
from pjm_settle_transforms.basics.calendar import EASTERN
from pjm_settle_transforms.basics.phrases import counted, some


def _when(moment: datetime) -> str:
    return f"{moment.astimezone(EASTERN):%F %H:%M %Z}"


def closed(close: Close, is_new: bool) -> list[str]:
    month, days = close.month, counted(len(close.versions), "day")
    if not is_new:
        return [f"{month} was closed on these same versions at {_when(close.closed_at)}, so nothing was recorded."]
    lines = [f"Closed {month}, on the latest versions of {days}."]
    if close.number > 1:
        lines.append("It had been closed before. Adjustments now count from this close.")
    lines += [prose(reservation, "Closed anyway: ") for reservation in close.reservations]
    return [*lines, f"Later versions are adjustments: pjm-settle diff --month {month} --since close"]


def dispute_list(disputes: Sequence[Dispute]) -> list[str]:
    if not disputes:
        return ["There are no disputes. `pjm-settle dispute open STATEMENT` opens one from a difference."]
    rows = [
        [
            one.number,
            one.state,
            f"{one.period} adjustment" if one.baseline is not None else one.period,
            f"{one.account} {one.position_id or ''}".strip(),
            f"{one.line_item} {one.pjm_numbers}".strip(),
            *map(dollars, (one.theirs, one.ours, one.difference)),
            one.opened_at.astimezone(EASTERN).date(),
            one.changed_at.astimezone(EASTERN).date(),
            next((change.note for change in reversed(one.history) if change.note), "")[:60],
        ]
        for one in disputes
    ]
    headings = ["Dispute", "State", "Period", "Account", "Line item", "Theirs", "Ours", "Difference"]
    return [table([*headings, "Opened", "Changed", "Last note"], rows, (0, 1, 2, 3, 4, 8, 9, 10))]


def dispute_in_full(one: Dispute) -> list[str]:
    whose = f"{one.account} {one.position_id or ''}".strip()
    what = "The adjustment" if one.baseline is not None else "The amount"
    ours = "our change" if one.baseline is not None else "ours"
    billed = f"is {dollars(one.theirs)} ({some(one.statements)})" if one.statements else "is not on the statement"
    return [
        prose(f"Dispute {one.number} ({one.state}): {whose}, {one.period}, {one.line_item} {one.pjm_numbers}".strip()),
        prose(f"{what} {billed}, and {ours} is {dollars(one.ours)}. The difference is {dollars(one.difference)}."),
        "",
        table(["When", "State", "Note"], [[_when(change.at), change.state, change.note] for change in one.history], 3),
    ]
