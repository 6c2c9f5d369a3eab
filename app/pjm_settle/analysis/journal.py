"""Turns a month's lines, or their changes since the close, into balanced entries for a ledger."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from datetime import date
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from pjm_settle.analysis.common.line_items import UnknownLineItem, find_items, line_items_of
from pjm_settle.analysis.common.names import accounts_in, require_account
from pjm_settle.analysis.common.version_status import doubt_sentences, stale_sentences, status_of
from pjm_settle.basics.family_display import in_bill_order
from pjm_settle_engine.month_end.closes import latest_close
from pjm_settle_engine.month_end.mapping import plain_name
from pjm_settle_engine.month_end.periods import BillingPeriod
from pjm_settle_engine.querying.views import Views, connection
from pjm_settle_engine.store.layout import Store, Version
from pjm_settle_transforms.basics.calendar import EASTERN, ONE_DAY, describe_days
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.families.declarations import LineItem

_OTHER_SIDE = "*"
_PAYABLES = {True: "PJM payable", False: "Contracts payable"}
_LEDGER_COLUMNS = ("line_item", "ledger_account")
_ZERO = Decimal("0.00")


class Entry(NamedTuple):
    """One row to post. A charge debits its line item's ledger account, and a credit credits it."""

    date: date
    account: str
    ledger_account: str
    debit: Decimal
    credit: Decimal
    memo: str


@dataclass(frozen=True)
class Journal:
    entries: list[Entry]
    # Sentences to read before posting, such as on days that are missing or provisional.
    warnings: list[str]


def journal(
    store: Store,
    month: BillingPeriod,
    since_close: bool = False,
    ledger: Path | None = None,
    account: str | None = None,
) -> Journal:
    """Makes the entries for the month's latest lines, or for their changes `since_close`. Nothing is written."""
    latest, close = store.select(month.first, month.last), latest_close(store, month.first)
    if not latest:
        raise SettleError(f"No day of {month} has been settled in {store.path}, so there is nothing to post.")
    if since_close and close is None:
        raise SettleError(f"{month} has not been closed, so it has no adjustments. Post the whole month, or close it.")
    closed = close.stored_versions(store) if close else []
    before = closed if since_close else []
    if account is not None:
        require_account(account, accounts_in([*latest, *before]))
    items = line_items_of(store, [*latest, *before])
    ledger_accounts = read_ledger(ledger, items) if ledger else {}

    statuses = [status_of(store, version) for version in latest]
    revised = [status for status, version in zip(statuses, latest, strict=True) if version not in closed]
    posted_on, subject = month.last, str(month)
    if close and since_close:
        # The month is closed, so its adjustments belong to the day on which the last of them was settled.
        settled_on = [status.published_at.astimezone(EASTERN).date() for status in revised]
        posted_on, subject = max([month.last + ONE_DAY, *settled_on]), f"{month}, adjustment since close {close.number}"
    entries = [
        Entry(posted_on, whose, ledger_account, max(amount, _ZERO), max(-amount, _ZERO), f"{what}, {subject}")
        for whose, amounts in sorted(_amounts(store, latest, before).items())
        if account in (None, whose)
        for ledger_account, amount, what in _balanced(amounts, items, ledger_accounts)
    ]

    warnings = [*stale_sentences(statuses), *doubt_sentences(statuses)]
    if unsettled := set(month.days()) - {version.day for version in latest}:
        warnings.append(f"Warning: the entries lack {describe_days(unsettled)}, which the store has not settled.")
    if close and revised and not since_close:
        warnings.append(
            f"Warning: {month} was closed, and these entries include its later changes. If you have posted the month "
            "already, post only its adjustments since the close."
        )
    return Journal(entries, warnings)


def _amounts(store: Store, latest: Sequence[Version], before: Sequence[Version]) -> dict[str, dict[str, Decimal]]:
    """Sums the `latest` versions' lines, less those of the versions `before`, by account and line item."""
    amounts: dict[str, dict[str, Decimal]] = defaultdict(lambda: defaultdict(Decimal))
    with connection() as db:
        for versions, sign in ((latest, 1), (before, -1)):
            lines = Views(store, versions).table("settlement_lines")
            for account, item, amount in db.sql(
                f"select account, line_item, sum(amount) from ({lines}) group by all"
            ).fetchall():
                amounts[account][item] += sign * amount
    return amounts


def _balanced(
    amounts: Mapping[str, Decimal], items: Mapping[str, LineItem], ledger_accounts: Mapping[str, str]
) -> Iterator[tuple[str, Decimal, str]]:
    """Yields the ledger account, amount and subject of each line item, and then of the side that balances them."""
    for on_pjm_bill, payable in _PAYABLES.items():
        names = [name for name in in_bill_order(amounts) if amounts[name] and items[name].on_pjm_bill == on_pjm_bill]
        for name in names:
            yield ledger_accounts.get(name, items[name].title), amounts[name], items[name].title
        if net := sum((amounts[name] for name in names), _ZERO):
            what = "Net of the PJM bill" if on_pjm_bill else "Net of contracts outside PJM"
            yield ledger_accounts.get(_OTHER_SIDE, payable), -net, what


def _has_ledger_columns(cells: Sequence[str]) -> bool:
    return set(_LEDGER_COLUMNS) <= set(map(plain_name, cells))


def read_ledger(path: Path, items: Mapping[str, LineItem]) -> dict[str, str]:
    """Reads the user's ledger account for each line item, which may be given by our name or by PJM's number."""
    from pjm_settle_transforms.reading.cells.columns import tidy
    from pjm_settle_transforms.reading.opening.small_files import rows_in

    def tidied(rows: list[list[str]]) -> list[list[str]]:
        return [[tidy(cell) for cell in cells] for cells in rows]

    tables = (
        rows_in(path, path.name, lambda rows: any(map(_has_ledger_columns, tidied(rows)))) if path.is_file() else []
    )
    if len(tables) != 1:
        raise SettleError(f"{path} must be one CSV or xlsx table with the columns {' and '.join(_LEDGER_COLUMNS)}.")
    source, rows = tables[0][0], tidied(tables[0][1])
    header = next(n for n, cells in enumerate(rows) if _has_ledger_columns(cells))
    ledger_accounts: dict[str, str] = {}
    for number, cells in enumerate(rows[header + 1 :], header + 2):
        row = dict(zip(map(plain_name, rows[header]), cells, strict=False))
        label, ledger_account = (row.get(name, "") for name in _LEDGER_COLUMNS)
        if _has_ledger_columns(cells) or not (label or ledger_account):
            continue
        if not label or not ledger_account or any(cells[len(rows[header]) :]):
            raise SettleError(
                f"{source} row {number}: give one line_item and one ledger_account, with quotes around any comma."
            )
        for name in _items_named(label, items, f"{source} row {number}"):
            if ledger_accounts.setdefault(name, ledger_account) != ledger_account:
                raise SettleError(f"{source} row {number}: {name} has another ledger account above. Keep one of them.")
    return ledger_accounts


def _items_named(label: str, items: Mapping[str, LineItem], place: str) -> list[str]:
    if label == _OTHER_SIDE:
        return [label]
    try:
        # A spreadsheet may write the number 1200 as 1200.0.
        return find_items(re.sub(r"^(\d+)[.,]0{1,2}$", r"\1", label), items)
    except UnknownLineItem as error:
        raise SettleError(f"{place}: {error}") from None
