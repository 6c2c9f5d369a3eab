"""Finds the days to settle: those on which the user holds a position. Every command and page asks here."""

from collections.abc import Collection, Iterable
from datetime import date

import pyarrow as pa

from pjm_settle_engine.catalog.catalog import Catalog
from pjm_settle_transforms.basics.calendar import delivery_year
from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.tables.columns import day_number, day_numbers, has_value, numbers
from pjm_settle_transforms.tables.declarations import InputTable
from pjm_settle_transforms.tables.market_tables import DA_LMPS, METERED_LOAD, RT_LMPS
from pjm_settle_transforms.tables.portfolio_tables import RESOURCES

# The tables whose rows give a position lines on every day of a term: FTRs, hedges, daily MW and capacity credits.
TERM_TABLES = [
    table
    for table in INPUT_TABLES.values()
    if table.settles_if_given or (len(table.days) == 2 and (table.position or "resource_id" in table.key))
]


def position_days(catalog: Catalog) -> list[date]:
    """Lists the days on which the user has MW, and the days of an FTR's or a contract's term that have prices."""
    days = {day for table in INPUT_TABLES.values() if table.settles for day in catalog.days(table.name)}
    return sorted(days.union(load_area_days(catalog), term_days(catalog, TERM_TABLES)))


def load_area_days(catalog: Catalog) -> list[date]:
    """Lists the days of PJM's metered load, if a resource takes its readings from a load area."""
    return catalog.days(METERED_LOAD.name) if has_value(catalog.rows(RESOURCES.name), "load_area").any() else []


def term_days(catalog: Catalog, tables: Iterable[InputTable]) -> set[date]:
    """Finds the days that have prices and lie within the term of any row of those tables."""
    priced = {*catalog.days(DA_LMPS.name), *catalog.days(RT_LMPS.name)}
    days = set()
    for table in tables:
        if (rows := catalog.rows(table.name)).num_rows:
            days |= _days_in_terms(table, rows, priced)
    return days


def _days_in_terms(table: InputTable, rows: pa.Table, days: Collection[date]) -> set[date]:
    if table.settles_if_given:
        rows = rows.filter(has_value(rows, table.settles_if_given))
    if table.column(table.days[0]).kind == "delivery_year":
        years = set(numbers(rows, table.days[0]).tolist())
        return {day for day in days if delivery_year(day) in years}
    firsts, lasts = (day_numbers(rows, column) for column in table.days)
    return {day for day in days if ((firsts <= day_number(day)) & (day_number(day) <= lasts)).any()}
