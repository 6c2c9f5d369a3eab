"""Counts the store's kept statements beside the statements that were given, so that each amount is a whole balance."""

from collections import defaultdict
from collections.abc import Container, Iterable, Sequence

from pjm_settle.analysis.reconcile.statements import Bill, Billed, BilledRow
from pjm_settle_engine.month_end.periods import BillingPeriod, month_of
from pjm_settle_engine.month_end.statements import KeptRow, Statement


def monthly_statements(billed: Billed) -> list[Statement]:
    """Gives the statements in the form in which the store keeps them. Weekly and daily amounts are left out."""
    rows_of: dict[tuple[str, str, BillingPeriod], list[BilledRow]] = defaultdict(list)
    bills = {(bill.source, bill.account, bill.period): bill for bill in billed.bills if bill.period.is_month}
    for row in billed.rows:
        if row.billed_in.is_month or (row.is_daily and row.adjusts):
            rows_of[row.source, row.account, month_of(row.billed_in.first)].append(row)
    statements = []
    for key in dict.fromkeys([*bills, *rows_of]):
        (source, account, month), bill = key, bills.get(key)
        statements.append(
            Statement(
                source=source,
                customer=bill.customer if bill else rows_of[key][0].customer,
                account=account,
                month=month,
                invoice=bill.invoice if bill else "",
                in_pjm_layout=bill is not None,
                rows=tuple(map(_as_kept, rows_of[key])),
            )
        )
    return statements


def _as_kept(row: BilledRow) -> KeptRow:
    adjusts = month_of(row.adjusts.first) if row.adjusts else None
    return KeptRow(row.row, adjusts, row.position, row.label, row.name, row.amount, row.sign)


def as_billed(statements: Iterable[Statement], wanted: Container[tuple[str, BillingPeriod]] | None = None) -> Billed:
    """Gives kept statements as billed rows: all of them, or only those for the `wanted` accounts and months."""
    billed = Billed()
    for statement in statements:
        account, month = statement.account, statement.month
        months = {period for period in statement.months if wanted is None or (account, period) in wanted}
        if not months:
            continue
        billed.kept.append(statement)
        if statement.in_pjm_layout and month in months:
            billed.bills.append(Bill(statement.source, account, month, statement.customer, statement.invoice))
        billed.rows += [
            BilledRow(
                source=statement.source,
                account=account,
                billed_in=month,
                invoice=statement.invoice,
                customer=statement.customer,
                is_kept=True,
                **row._asdict(),
            )
            for row in statement.rows
            if (row.adjusts or month) in months
        ]
    return billed


def with_kept(given: Billed, chosen: Sequence[Statement], kept: Sequence[Statement]) -> Billed:
    """Adds what the `kept` statements bill for the months that `given`, or the `chosen` kept statements, are about.

    A given statement takes the place of the kept statement for its account and month, so that nothing counts twice.
    """
    offered = monthly_statements(given)
    # A weekly or month-to-date statement is a preview, and has no part in its month's balance.
    wanted = {
        (row.account, month_of(row.period.first)) for row in given.rows if row.period.is_month or row.is_daily
    } | {(statement.account, month) for statement in (*offered, *chosen) for month in statement.months}
    others = [statement for statement in kept if not any(map(statement.clashes_with, offered))]
    added = as_billed(others, wanted)
    copied = {(new.source, new.account, new.month) for new in offered if any(map(new.is_copy_of, kept))}
    return Billed(
        rows=[row.as_kept() if (row.source, row.account, row.billed_in) in copied else row for row in given.rows]
        + added.rows,
        bills=given.bills + added.bills,
        kept=added.kept,
        not_kept=[new for new in offered if (new.source, new.account, new.month) not in copied],
        displaced=[old for old in kept for new in offered if new.clashes_with(old) and not new.is_copy_of(old)],
        latest_month=max(
            [month_of(row.billed_in.last) for row in given.rows] + [statement.month for statement in chosen],
            default=None,
        ),
        notes=given.notes,
    )
