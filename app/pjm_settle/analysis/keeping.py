"""Keeps PJM's monthly statements in the store, and reads the balance that they leave."""

from collections.abc import Sequence
from dataclasses import replace
from decimal import Decimal
from pathlib import Path
from typing import NamedTuple

from pjm_settle.analysis.reconcile.kept_statements import monthly_statements
from pjm_settle.analysis.reconcile.statements import UnknownCustomer, read_statements
from pjm_settle_engine.files import sha256_of
from pjm_settle_engine.month_end.statements import Keeping, Statement, keep_statements
from pjm_settle_engine.querying.views import connection, export_query
from pjm_settle_engine.store.layout import Store
from pjm_settle_transforms.basics.calendar import describe_days


class Kept(NamedTuple):
    """What `keep_files` did, and the sentences that tell the user so."""

    outcomes: list[Keeping]
    sentences: list[str]


def keep_files(
    store: Store,
    paths: Sequence[Path],
    account: str | None = None,
    replaces: bool = False,
    shown: str | None = None,
    settings: Path | None = None,
) -> Kept:
    """Keeps the monthly statements in the files. If any file is refused, nothing is kept.

    `account` is our name for a customer that we do not know. `replaces` and `shown` are those of `keep_statements`,
    and `settings` is that of `read_statements`.
    """
    offered: list[Statement] = []
    previews = []
    for path in paths:
        billed = read_statements(store, [path], account, None, must_be_ours=True, settings=settings)
        by_day = {row.source for row in billed.rows if row.is_daily}
        monthly = [statement for statement in monthly_statements(billed) if statement.source not in by_day]
        offered += [replace(statement, file_hash=sha256_of(path)) for statement in monthly]
        previews += sorted(by_day | {bill.source for bill in billed.bills if not bill.period.is_month})
        if not billed.rows and not billed.bills:
            previews.append(path.name)
    outcomes = keep_statements(store, offered, replaces, shown)
    sentences = [_in_words(store, outcome) for outcome in outcomes]
    sentences += [
        f"{source} was not kept, because it is not a monthly statement. Weekly, daily and hourly amounts are "
        "previews: they can be reconciled, but are not counted in the balance."
        for source in previews
    ]
    return Kept(outcomes, sentences)


def names_unknown_customer(store: Store, path: Path, customer: str, settings: Path | None = None) -> bool:
    """Says whether the file cannot be kept until the user says which of our accounts `customer` is."""
    try:
        read_statements(store, [path], None, None, must_be_ours=True, settings=settings)
    except UnknownCustomer as unknown:
        return unknown.customer == customer
    return False


def _in_words(store: Store, outcome: Keeping) -> str:
    statement = outcome.statement
    whose = f"the bill to {statement.customer} for {statement.month}, on our account {statement.account}"
    if not outcome.is_new:
        return f"Nothing changed: {statement} is already {whose}."
    sentences = [f"Kept {statement}: {whose}.", *(f"It replaces {earlier}." for earlier in outcome.replaced)]
    month = statement.month
    if statement.bills_its_month and (unsettled := set(month.days()) - set(store.days(month.first, month.last))):
        sentences.append(f"Its balance is incomplete until you settle {describe_days(unsettled)}.")
    return " ".join(sentences)


def set_aside_in_words(statement: Statement, is_new: bool) -> str:
    if not is_new:
        return f"Nothing changed: {statement} was already {statement.state}."
    return f"Set aside {statement}. It is no longer counted. To count it again, add its file again."


class Balance(NamedTuple):
    """A row of the published table `balances`."""

    account: str
    month: str
    pjm_number: str
    billed: Decimal
    ours: Decimal
    outstanding: Decimal
    dispute: int | None
    line_item: str


def open_balances(store: Store) -> list[Balance]:
    """Lists the balances that are not zero, in the months whose days are all settled."""
    query = f"""select {", ".join(Balance._fields)} from ({export_query(store, "balances", None, None, None)})
        where outstanding != 0 and days_settled = days_in_month order by month desc, account, pjm_number"""
    with connection() as db:
        return [Balance(*row) for row in db.sql(query).fetchall()]
