"""Works out the table `balances`: what PJM has billed for each account, month and line, less our latest lines.

Closes play no part in it. They say what we booked, and not what PJM owes.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from decimal import Decimal
from typing import Any, Protocol

from duckdb import DuckDBPyConnection

from pjm_settle_engine.month_end.disputes import LIVE_STATES, Dispute, read_disputes
from pjm_settle_engine.month_end.mapping import line_item_groups, load_mapping, number_in
from pjm_settle_engine.month_end.periods import BillingPeriod
from pjm_settle_engine.month_end.statements import Statement, counted_statements
from pjm_settle_engine.store.layout import Store, Version
from pjm_settle_engine.store.queries import connection
from pjm_settle_engine.store.tables import TABLES, quoted
from pjm_settle_transforms.families import LINE_ITEMS
from pjm_settle_transforms.families.declarations import LineItem


class Tables(Protocol):
    """The part of `Views` that is needed here. `Views` serves this table, so it cannot be imported."""

    def table(self, name: str) -> str: ...

    def own_line_items(self) -> list[LineItem]: ...


def has_inputs(db: DuckDBPyConnection, tables: Tables, item: LineItem) -> bool:
    """Says whether the inputs gave the line item anything to work on, even if it came to zero."""
    own_rows = item.own_rows
    if "line_item" in TABLES[item.detail].columns:
        own_rows = f"line_item = {quoted(item.name)}"
    return bool(db.sql(f"select 1 from ({tables.table(item.detail)}) where {own_rows} limit 1").fetchall())


@dataclass
class _Line:
    """What was billed for a group of line items, or under a number for which we have no line item."""

    items: tuple[str, ...]
    numbers: set[str] = field(default_factory=set)
    billed: Decimal = Decimal("0.00")


def balance_rows(
    store: Store, wanted: BillingPeriod, tables_of: Callable[[Sequence[Version]], Tables]
) -> Iterator[dict[str, Any]]:
    """Yields the rows for each month that overlaps `wanted`, and whose own statement is kept."""
    statements, disputes = counted_statements(store), read_disputes(store)
    months = {statement.month for statement in statements if statement.bills_its_month}
    for month in sorted(month for month in months if month.overlaps(wanted)):
        versions = store.select(month.first, month.last)
        days = {"days_settled": len(versions), "days_in_month": len(month.days())}
        with connection() as db:
            rows = list(_rows_of_month(db, tables_of(versions), month, statements, disputes))
        yield from (row | days for row in rows)


def _rows_of_month(
    db: DuckDBPyConnection, tables: Tables, month: BillingPeriod, statements: list[Statement], disputes: list[Dispute]
) -> Iterator[dict[str, Any]]:
    items = LINE_ITEMS | {item.name: item for item in tables.own_line_items()}
    mapping = load_mapping(None, items)
    groups = line_item_groups(list(items), mapping.meanings())
    sums = f"select account, line_item, sum(amount) from ({tables.table('settlement_lines')}) group by all"
    ours: dict[str, dict[str, Decimal]] = defaultdict(dict)
    for account, item, amount in db.sql(sums).fetchall():
        ours[account][item] = amount
    with_lines = {item for amounts in ours.values() for item in amounts}

    accounts = {statement.account for statement in statements if statement.month == month and statement.bills_its_month}
    for account in sorted(accounts):
        lines: dict[tuple[str, ...], _Line] = {}
        for statement in (statement for statement in statements if statement.account == account):
            for row in (row for row in statement.rows if (row.adjusts or statement.month) == month):
                meaning, number = mapping.meaning(row.label), number_in(row.label)
                if meaning and mapping.numbers_of(min(meaning.items)):
                    group, usual_sign = groups[min(meaning.items)], meaning.sign
                elif number:
                    # PJM numbers its credits 2xxx, and shows them as positive.
                    group, usual_sign = (), -1 if number.startswith("2") else 1
                else:
                    continue
                line = lines.setdefault(group or (str(number),), _Line(group))
                line.billed += row.amount * (row.sign or usual_sign)
                line.numbers |= {number} if number else set()
        # Load reconciliation is not outstanding until PJM has begun to bill it for the month.
        is_reconciled = any(mapping.is_billed_later(item) for line in lines.values() for item in line.items)
        for item in ours[account]:
            if mapping.numbers_of(item) and (is_reconciled or not mapping.is_billed_later(item)):
                lines.setdefault(groups[item], _Line(groups[item]))

        for line in lines.values():
            # A line that we cannot recompute has no amount of ours. A 0 would make all of it look like an overcharge.
            is_recomputed = any(name in with_lines or has_inputs(db, tables, items[name]) for name in line.items)
            amount = sum((ours[account].get(name, Decimal()) for name in line.items), Decimal("0.00"))
            yield {
                "account": account,
                "month": str(month),
                "pjm_number": " ".join(sorted(line.numbers) or mapping.numbers_of(line.items[0])[:1]),
                "billed": line.billed,
                "ours": amount if is_recomputed else None,
                "outstanding": line.billed - amount if is_recomputed else None,
                "dispute": _dispute_about(disputes, account, month, line.items),
                "line_item": "+".join(line.items) or None,
            }


def _dispute_about(disputes: list[Dispute], account: str, month: BillingPeriod, items: tuple[str, ...]) -> int | None:
    """Gives the number of the line's latest live dispute, or else of its latest dispute in any state."""
    about = [
        (dispute.state in LIVE_STATES, dispute.number)
        for dispute in disputes
        if dispute.account == account and month.holds(dispute.period) and set(items) & set(dispute.line_items)
    ]
    return max(about)[1] if about else None
