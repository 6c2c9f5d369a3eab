"""Declares the published tables that come from the records, and gives their rows as SQL that reads no file."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

from pjm_settle_engine.month_end.closes import read_closes
from pjm_settle_engine.month_end.disputes import read_disputes
from pjm_settle_engine.month_end.periods import BillingPeriod
from pjm_settle_engine.store.layout import Store


@dataclass(frozen=True)
class RecordTable:
    order: str
    columns: dict[str, str]
    descriptions: dict[str, str]


def _table(order: str, *columns: tuple[str, str, str]) -> RecordTable:
    types = {name: kind for name, kind, _ in columns}
    return RecordTable(order, types, {name: description for name, _, description in columns})


TABLES = {
    "closes": _table(
        "month, close",
        ("month", "VARCHAR", "The month, like 2024-07."),
        ("close", "INTEGER", "1 for the month's first close."),
        ("closed_at_utc", "TIMESTAMPTZ", "When it was recorded."),
        ("days_closed", "INTEGER", "How many of the month's days had a version."),
        ("versions", "VARCHAR", "JSON: by day, the version that stood."),
        ("anyway", "BOOLEAN", "It was closed with an unsettled, stale or provisional day."),
        ("reservations", "VARCHAR", "Which days those were."),
        ("note", "VARCHAR", "The user's note."),
        ("is_latest", "BOOLEAN", "Adjustments are counted from this close."),
    ),
    "disputes": _table(
        "dispute, change",
        ("dispute", "INTEGER", "The dispute's number."),
        ("change", "INTEGER", "1 for its opening."),
        ("account", "VARCHAR", "Whose bill it is."),
        ("period", "VARCHAR", "The month, day or stretch of days."),
        ("position_id", "VARCHAR", "Empty for the whole account."),
        ("line_item", "VARCHAR", "Line items that PJM bills as one are joined by +."),
        ("pjm_number", "VARCHAR", "The numbers under which it was billed."),
        ("is_adjustment", "BOOLEAN", "The amounts are PJM's adjustment and our change, not the period's whole."),
        ("theirs", "DECIMAL(18,2)", "The billed amount, with our sign."),
        ("ours", "DECIMAL(18,2)", "Our amount when it was opened."),
        ("difference", "DECIMAL(18,2)", "Theirs less ours."),
        ("state", "VARCHAR", "After this change: open, sent, settled, rejected or withdrawn."),
        ("note", "VARCHAR", "The note that this change added."),
        ("opened_at_utc", "TIMESTAMPTZ", "When the dispute was opened."),
        ("changed_at_utc", "TIMESTAMPTZ", "When this change was recorded."),
        ("is_latest", "BOOLEAN", "This is the dispute as it stands."),
    ),
    "balances": _table(
        "account, month, pjm_number",
        ("account", "VARCHAR", "Whose bill it is."),
        ("month", "VARCHAR", "The month, like 2024-07. Its own statement is kept."),
        ("pjm_number", "VARCHAR", "PJM's number. Numbers that are compared together have spaces between them."),
        ("billed", "DECIMAL(18,2)", "The month's own statement plus every kept adjustment, with our sign."),
        ("ours", "DECIMAL(18,2)", "The latest lines. Empty if no day is settled, or we cannot recompute the line."),
        ("outstanding", "DECIMAL(18,2)", "Billed less ours. Positive if PJM has billed too much."),
        ("dispute", "INTEGER", "The line's latest dispute. An open or sent dispute comes before any other."),
        ("line_item", "VARCHAR", "Line items that PJM bills as one are joined by +."),
        ("days_settled", "INTEGER", "How many days `ours` covers. The balance is incomplete until all are settled."),
        ("days_in_month", "INTEGER", "How many days the month has."),
    ),
}


def _closes(store: Store) -> Iterator[tuple[BillingPeriod, dict[str, Any]]]:
    closes = read_closes(store)
    latest = {close.month: close.number for close in closes}
    for close in closes:
        row = {
            "month": close.month,
            "close": close.number,
            "closed_at_utc": close.closed_at,
            "days_closed": len(close.versions),
            "versions": json.dumps({str(day): number for day, number in close.versions.items()}),
            "anyway": bool(close.reservations),
            "reservations": " | ".join(close.reservations),
            "note": close.note,
            "is_latest": close.number == latest[close.month],
        }
        yield close.month, row


def _disputes(store: Store) -> Iterator[tuple[BillingPeriod, dict[str, Any]]]:
    for dispute in read_disputes(store):
        for number, change in enumerate(dispute.history, 1):
            row = {
                "dispute": dispute.number,
                "change": number,
                "account": dispute.account,
                "period": dispute.period,
                "position_id": dispute.position_id,
                "line_item": dispute.line_item,
                "pjm_number": dispute.pjm_numbers,
                "is_adjustment": dispute.baseline is not None,
                "theirs": dispute.theirs,
                "ours": dispute.ours,
                "difference": dispute.difference,
                "state": change.state,
                "note": change.note,
                "opened_at_utc": dispute.opened_at,
                "changed_at_utc": change.at,
                "is_latest": number == len(dispute.history),
            }
            yield dispute.period, row


def _values(table: RecordTable, row: dict[str, Any]) -> str:
    cells = []
    for name, kind in table.columns.items():
        literal = "null" if row.get(name) is None else "'" + str(row[name]).replace("'", "''") + "'"
        cells.append(f"cast({literal} as {kind})")
    return f"({', '.join(cells)})"


def select(store: Store, name: str, first: date | None = None, last: date | None = None) -> str:
    """Gives a SELECT for the rows of `closes` or `disputes` whose period has any day from `first` to `last`."""
    found = _closes(store) if name == "closes" else _disputes(store)
    wanted = BillingPeriod(first or date.min, last or date.max)
    return as_sql(name, [row for period, row in found if period.overlaps(wanted)])


def as_sql(name: str, rows: list[dict[str, Any]]) -> str:
    """Gives a SELECT that yields these rows of a table."""
    table = TABLES[name]
    values = ", ".join(_values(table, row) for row in rows or [{}])
    names = ", ".join(f'"{column}"' for column in table.columns)
    return f"select * from (values {values}) as records ({names}) limit {len(rows)}"
