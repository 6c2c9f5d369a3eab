"""Works out what to pull from Data Miner, from what the inputs folder holds."""

from datetime import date

import pyarrow as pa

from pjm_settle_engine.catalog.catalog import Catalog
from pjm_settle_engine.data_miner.client import DataMinerSettings
from pjm_settle_engine.data_miner.pull import Needs, PullReport, pull
from pjm_settle_engine.progress import Progress
from pjm_settle_transforms.basics.calendar import ONE_DAY, day_start, days_between
from pjm_settle_transforms.basics.errors import SettleError
from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.tables.columns import day_number, day_numbers, distinct
from pjm_settle_transforms.tables.declarations import InputTable

_POSITION_TABLES = [table for table in INPUT_TABLES.values() if table.position]


def pull_for(
    catalog: Catalog,
    first: date,
    last: date,
    settings: DataMinerSettings,
    progress: Progress,
    refresh: bool = False,
    rates: bool = False,
) -> PullReport:
    catalog.require_sound()
    report = pull(catalog.folder, first, last, needs_of(catalog, first, last, rates), settings, progress, refresh)
    # A bad row may hide a node, whose prices were then not asked for.
    report.warnings += [fault for part in catalog.parts if INPUT_TABLES[part.table].position for fault in part.faults]
    return report


def needs_of(catalog: Catalog, first: date, last: date, rates: bool = False) -> Needs:
    if not any(part.rows for part in catalog.parts if INPUT_TABLES[part.table].position):
        raise SettleError(
            f"{catalog.folder} names no node to pull prices for. Add your resources, contracts or FTRs first; "
            "`pjm-settle init` writes tables to fill in."
        )
    # A suspended day-ahead market takes real-time prices, so even an FTR needs them then.
    start, end = day_start(first), day_start(last + ONE_DAY)
    is_suspended = any(begins < end and start < ends for begins, ends in catalog.declared("da"))
    both_markets: set[int] = set()
    day_ahead: set[int] = set()
    for table in _POSITION_TABLES:
        nodes = day_ahead if table.is_day_ahead_only and not is_suspended else both_markets
        for rows in _rows_between(catalog, table, first, last):
            for column in table.node_columns:
                nodes.update(rows.column(column).drop_null().unique().to_pylist())
    return Needs(
        nodes=frozenset(both_markets),
        load_areas=frozenset(distinct(catalog.rows("resources"), "load_area")),
        # Generation is only ever demand for the supply curve, which needs offers too.
        generation=bool(catalog.days("offers")),
        day_ahead_nodes=frozenset(day_ahead - both_markets),
        rates=rates,
    )


def _rows_between(catalog: Catalog, table: InputTable, first: date, last: date) -> list[pa.Table]:
    if table.step:
        return [catalog.rows(table.name, day) for day in days_between(first, last)]
    rows = catalog.rows(table.name)
    if not table.days or not rows.num_rows:
        return [rows]
    has_begun = day_numbers(rows, table.days[0], null=day_number(first)) <= day_number(last)
    has_ended = day_numbers(rows, table.days[-1], null=day_number(last)) < day_number(first)
    return [rows.filter(has_begun & ~has_ended)]
