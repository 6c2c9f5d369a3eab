"""The report's money: totals for the page itself, and every line for its drill-down."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import date
from decimal import Decimal
from typing import Any

from duckdb import DuckDBPyConnection

from pjm_settle.kinds import KINDS
from pjm_settle_engine.store.tables import LINE_ITEMS


@dataclass
class Totals:
    name: str
    by_item: dict[str, Decimal] = field(default_factory=lambda: defaultdict(Decimal))

    def of(self, *kinds: str) -> Decimal:
        return sum((amount for item, amount in self.by_item.items() if LINE_ITEMS[item] in kinds), Decimal(0))

    @property
    def net(self) -> Decimal:
        return self.of(*KINDS)

    @property
    def bill(self) -> Decimal:
        return self.net - self.of("contracts")


def account_totals(db: DuckDBPyConnection) -> tuple[list[Totals], Totals]:
    """Each account's, in order, and all accounts'."""
    accounts: dict[str, Totals] = {}
    overall = Totals("All accounts")
    query = "select account, line_item, sum(amount) from settlement_lines group by all order by all"
    for account, item, amount in db.execute(query).fetchall():
        accounts.setdefault(account, Totals(account)).by_item[item] = amount
        overall.by_item[item] += amount
    return list(accounts.values()), overall


def line_data(db: DuckDBPyConnection, accounts: Sequence[Totals], days: Sequence[date]) -> list[list[Any]]:
    """For each account, position and line item, its cents on each day. They are text, so that they stay exact."""
    place, day_place = {totals.name: n for n, totals in enumerate(accounts)}, {day: n for n, day in enumerate(days)}
    rows = []
    for account, position, item, on_days, amounts in db.execute(
        """select account, position_id, line_item, list(operating_day), list((amount::decimal(38, 2) * 100)::bigint)
        from settlement_lines group by all order by 1, 2, 3"""
    ).fetchall():
        cents = [""] * len(days)
        for day, amount in zip(on_days, amounts, strict=True):
            cents[day_place[day]] = str(amount)
        rows.append([place[account], position, item, ",".join(cents)])
    return rows
