"""Reads a published table, for `export` and `pjm_settle.table`."""

from datetime import date

from duckdb import DuckDBPyConnection, DuckDBPyRelation

from pjm_settle.analysis.common.names import accounts_in, require_account
from pjm_settle_engine.querying.views import export_query
from pjm_settle_engine.store.layout import Store
from pjm_settle_engine.store.tables import quoted
from pjm_settle_transforms.basics.errors import SettleError


def published_rows(
    db: DuckDBPyConnection,
    store: Store,
    table: str,
    first: date | None,
    last: date | None,
    version: int | None,
    account: str | None,
) -> DuckDBPyRelation:
    """Selects the table's rows from each day's latest version, or from `version`. An argument of None sets no limit.

    An account that has no lines on those days is an error, so that a misspelt name does not give an empty table.
    """
    rows = db.sql(export_query(store, table, first, last, version))
    if account is None:
        return rows
    if "account" not in rows.columns:
        raise SettleError(f"The table {table} is the same for every account. Leave the account out.")
    rows = rows.filter(f"account = {quoted(account)}")
    if not rows.limit(1).fetchall():
        require_account(account, accounts_in(store.select(first, last, version)))
    return rows
