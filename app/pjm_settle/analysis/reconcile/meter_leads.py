"""Suggests the two inputs that a meter may lack: telemetry for a generator, and reconciled_mw for a load."""

from collections import defaultdict
from collections.abc import Sequence
from datetime import date

from duckdb import DuckDBPyConnection

from pjm_settle.analysis.reconcile.comparisons import Comparison, Reconciliation
from pjm_settle_engine.month_end.closes import latest_close
from pjm_settle_engine.month_end.mapping import is_a_reconciliation, number_in
from pjm_settle_engine.month_end.periods import BillingPeriod, month_of
from pjm_settle_engine.querying.views import Views
from pjm_settle_engine.store.layout import Store, Version
from pjm_settle_engine.store.tables import quoted
from pjm_settle_transforms.basics.phrases import some
from pjm_settle_transforms.basics.terms import COMPONENTS, GENERATING_KINDS

_BALANCING = {f"balancing_{part}" for part in COMPONENTS}
# The tables of readings, and how to tell a reading that is not 0.
_READINGS = {"meters": "mw != 0", "meter_channels": "injection_mw != 0 or withdrawal_mw != 0"}


def add_meter_leads(db: DuckDBPyConnection, store: Store, found: Reconciliation) -> None:
    balancing = [each for each in found.problems if each.rows and each.lines and _BALANCING & set(each.cell.items)]
    _suggest_telemetry(db, store, found, balancing)
    reconciled = {
        (row.account, month_of(row.period.first))
        for row in found.billed.rows
        if is_a_reconciliation(number_in(row.label))
    }
    for account, month in sorted(reconciled):
        if loads := _loads_corrected_since_close(db, store, account, month):
            found.advice.append(
                f"PJM bills load reconciliation for {month}, and the meter of {some(loads)} was corrected after that "
                "month was closed. PJM leaves the month's other lines alone. If the correction is the final load, take "
                "it out of meter_mw, give it as reconciled_mw, and settle the month again."
            )
            for comparison in found.problems:
                cell = comparison.cell
                if cell.account == account and month.holds(cell.period) and cell.position in (None, *loads):
                    comparison.leads.append("final load may belong in reconciled_mw")


def _suggest_telemetry(
    db: DuckDBPyConnection, store: Store, found: Reconciliation, balancing: list[Comparison]
) -> None:
    days = {day for comparison in balancing for day in comparison.versions}
    flat = _flat_meters(db, store, [version for version in found.versions if version.day in days])
    for comparison in balancing:
        if generators := sorted({line.position for line in comparison.lines if line.position in flat[line.day]}):
            comparison.leads.append(f"PJM shapes an hourly meter: give telemetry_mw for {some(generators)}")


def _flat_meters(db: DuckDBPyConnection, store: Store, versions: Sequence[Version]) -> dict[date, set[str]]:
    """Finds, by day, the generators and storage that have an hourly reading other than 0, and no telemetry."""
    flat: dict[date, set[str]] = defaultdict(set)
    views = Views(store, versions)
    hourly = [
        f"select operating_day, resource_id from ({views.input_table(table)}) where minutes = 60 and ({is_not_zero})"
        for table, is_not_zero in _READINGS.items()
        if table in views.input_tables()
    ]
    if not hourly:
        return flat
    rows = db.sql(
        f"""({" union ".join(hourly)})
        intersect select operating_day, resource_id from ({views.input_table("resources")})
            where kind in ({", ".join(map(quoted, GENERATING_KINDS))})
        except select operating_day, position_id from ({views.table("shaped_hours")})"""
    )
    for day, resource in rows.fetchall():
        flat[day].add(resource)
    return flat


def _loads_corrected_since_close(db: DuckDBPyConnection, store: Store, account: str, month: BillingPeriod) -> list[str]:
    close = latest_close(store, month.first)
    if close is None:
        return []
    pairs = [(closed, store.latest(closed.day)) for closed in close.stored_versions(store)]
    changed = [(closed, latest) for closed, latest in pairs if latest and latest.number != closed.number]
    if not changed:
        return []
    then, now = (
        f"""select position_id, interval_start_utc, rt_mw from ({Views(store, versions).table("settlement_intervals")})
        where kind = 'load' and account = {quoted(account)}"""
        for versions in zip(*changed, strict=True)
    )
    rows = db.sql(f"select distinct position_id from ({now} except {then}) order by all").fetchall()
    return [position for (position,) in rows]
