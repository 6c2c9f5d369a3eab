"""Finds the line that the user asked for, and hands it to the explainer for its line item."""

from datetime import date
from decimal import Decimal

from pjm_settle.analysis.common.line_items import find_items
from pjm_settle.analysis.common.names import nearest
from pjm_settle.analysis.common.version_status import VersionStatus, status_of
from pjm_settle.analysis.explain import general, meters
from pjm_settle.analysis.explain.explanation import Explanation
from pjm_settle.analysis.explain.families import (
    explainers,
)
from pjm_settle.analysis.explain.stored_day import StoredDay
from pjm_settle.analysis.explain.working import Line
from pjm_settle_engine.querying.views import connection
from pjm_settle_engine.store.layout import Store
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.basics.phrases import some
from pjm_settle_transforms.families import INPUT_TABLES


def explain(
    store: Store, day: date, position: str, item: str, account: str | None = None, version: int | None = None
) -> list[Explanation]:
    """Explains the line for each account that holds the position, or for `account` alone.

    `item` is our name or PJM's number. A number that covers several line items explains each that has an amount.
    """
    chosen = store.version(day, version)
    version_status = status_of(store, chosen)
    with connection() as db:
        stored = StoredDay(db, store, chosen)
        items = find_items(item, stored.line_items)
        lines = [Line(owner, position, name) for owner in _accounts(stored, position, account) for name in items]
        if len(items) > 1:
            lines = [line for line in lines if _published(stored, line)] or lines
        return [explain_line(stored, version_status, line) for line in lines]


def explain_line(stored: StoredDay, version_status: VersionStatus, line: Line) -> Explanation:
    item = stored.line_items[line.item]
    working = explainers().get(item.detail, general.explain)(stored, line)
    meters.add_to(working, stored, line)
    amount = _published(stored, line)
    return Explanation(stored.day, line.account, line.position, item, amount, working, version_status)


def _published(stored: StoredDay, line: Line) -> Decimal:
    """Gives the line's published amount. A line of zero is not published, so a missing line is 0."""
    rows = stored.rows("settlement_lines", position_id=line.position)
    return next((row.amount for row in rows if (row.account, row.line_item) == (line.account, line.item)), Decimal())


def _holders(stored: StoredDay, position: str | None = None) -> set[tuple[str, str]]:
    """Lists the day's pairs of account and position, or only the pairs for `position`.

    They come from the input rows, because a position whose lines are all zero has no published line.
    """
    holders = set()
    for table in INPUT_TABLES.values():
        if table.position:
            named = {} if position is None else {table.position: position}
            for row in stored.in_force(stored.inputs(table.name, **named)):
                holders |= {(getattr(row, column), getattr(row, table.position)) for column in table.accounts}
    return holders


def _accounts(stored: StoredDay, position: str, account: str | None) -> list[str]:
    """Lists the accounts to explain the position for. An unknown position, or another account's, is an error."""
    accounts = sorted(holder for holder, _ in _holders(stored, position))
    if not accounts:
        raise SettleError(f"{stored.version} has no position {position!r}. {_hint(stored, position)}")
    if account is not None and account not in accounts:
        raise SettleError(f"On {stored.day}, {position} belongs to {' and '.join(accounts)}, and not to {account!r}.")
    return accounts if account is None else [account]


def _hint(stored: StoredDay, position: str) -> str:
    everyone = _holders(stored)
    names = sorted({name for _, name in everyone})
    if held := sorted(name for holder, name in everyone if holder == position):
        return f"That is an account. Its positions are {some(held, 12)}."
    if like := nearest(position, names):
        return f"Did you mean {like!r}?"
    return f"Its positions are {some(names, 12)}." if names else "It has none."
