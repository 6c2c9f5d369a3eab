"""The tables that a prepared day hands to dbt: quantities and final prices, and no computed dollars.

The market's own are listed here. Each family declares its own.
"""

from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.basics.terms import COMPONENTS
from pjm_settle_transforms.families import FAMILIES
from pjm_settle_transforms.families.declarations import StagedTable
from pjm_settle_transforms.tables.columns import TEXT, UTC_TIME, text_column, utc_column
from pjm_settle_transforms.tables.declarations import Column, Flag, Mw, Node, Price, Text, Time, Whole

_PERIOD = (Text("market"), Time("interval_start_utc"))
_STRETCH = (Text("market"), Time("start_utc"), Time("end_utc"))
_HOW_PRICED = (Text("reason"), Flag("capped"))
_SERVICE = (Text("locale"), Text("service"))

MARKET_STAGED = (
    StagedTable("settings", (Flag("whole_market"), Text("make_whole_mw"))),
    StagedTable("line_items", (Text("line_item"), Flag("on_pjm_bill"), Text("funded_by"))),
    StagedTable(
        "node_prices", (*_PERIOD, Node("pnode_id"), Price("published_lmp"), *map(Price, COMPONENTS), *_HOW_PRICED)
    ),
    StagedTable("service_prices", (*_PERIOD, *_SERVICE, Price("published_price"), Price("price"), *_HOW_PRICED)),
    StagedTable(
        "substitutions",
        (*_PERIOD, Text("product"), Node("pnode_id"), *_SERVICE, Price("uncapped"), Whole("source_key")),
    ),
    StagedTable(
        "price_sources",
        (
            Text("market"),
            Text("product"),
            Whole("source_key"),
            Time("source_starts_utc"),
            *(Price(f"source_{part}") for part in COMPONENTS),
        ),
    ),
    StagedTable(
        "events", (*_STRETCH, Whole("missing_intervals"), Whole("undeclared_intervals"), Text("tier"), Text("method"))
    ),
    StagedTable(
        "activations",
        (
            *_STRETCH,
            Text("trigger_on"),
            Time("counted_from_utc"),
            Whole("qualifying_periods"),
            *map(Price, ("trigger_price", "trigger_hours", "energy_cap", "reserve_cap")),
        ),
    ),
    StagedTable(
        "clearings",
        (
            Time("hour_start_utc"),
            Text("demand_source"),
            *map(Mw, ("demand_mw", "self_scheduled_mw", "nonpositive_mw", "eligible_mw", "required_mw")),
            Flag("short"),
            Text("marginal_unit"),
            *map(Mw, ("marginal_offer_mw", "curve_from_mw", "curve_to_mw")),
            *map(Price, ("marginal_offer_price", "curve_from_price", "curve_to_price")),
        ),
    ),
)
# Each of these cells holds a list.
_LISTS = ("source_starts_utc", *(f"source_{part}" for part in COMPONENTS))
_TYPES = {"text": TEXT, "node": pa.int64(), "time": UTC_TIME, "flag": pa.bool_(), "whole": pa.int32()}


def _type(column: Column) -> pa.DataType:
    kind = pa.decimal64(18, column.places) if column.kind == "decimal" else _TYPES[column.kind]
    return pa.list_(kind) if column.name in _LISTS else kind


SCHEMAS = {
    table.name: pa.schema({"operating_day": pa.date32(), **{column.name: _type(column) for column in table.columns}})
    for table in (*MARKET_STAGED, *(table for family in FAMILIES for table in family.staged))
}


class Staged(dict[str, list[pa.Table]]):
    def __init__(self, day: date) -> None:
        super().__init__()
        self.day = day
        # How much memory its tables take.
        self.bytes = 0

    def count(self, table: str) -> int:
        return sum(part.num_rows for part in self.get(table, []))

    def add(self, table: str, count: int, **columns: Any) -> None:
        """Add `count` rows.

        A column is an array or list of scaled integers, intervals or text; or (array, which cells have a value);
        or one value for every row. One that is left out is null.
        """
        if count:
            schema = SCHEMAS[table]
            arrays = [pa.repeat(pa.scalar(self.day), count)]
            arrays += [_column(columns.pop(field.name, None), field.type, count) for field in list(schema)[1:]]
            if columns:
                raise KeyError(f"{table} has no column {min(columns)}")
            self.setdefault(table, []).append(pa.Table.from_arrays(arrays, schema=schema))
            self.bytes += self[table][-1].get_total_buffer_size()

    def add_rows(self, table: str, rows: list[dict[str, Any]]) -> None:
        if rows:
            self.add(table, len(rows), **{name: [row[name] for row in rows] for name in rows[0]})


def _column(values: Any, kind: pa.DataType, count: int) -> pa.Array:
    if values is None:
        return pa.nulls(count, kind)
    if isinstance(values, pa.Array) and values.type == kind:
        return values
    if isinstance(values, pa.Array):
        # A column of an input table, as it is.
        values = (values.fill_null(0).to_numpy(), values.is_valid().to_numpy(zero_copy_only=False))
    if isinstance(values, str):
        return text_column(np.zeros(count, np.int32), [values])
    if kind == TEXT:
        return pa.array(values, pa.string()).dictionary_encode()
    if pa.types.is_list(kind):
        # A matrix: one list for each of its rows.
        offsets = np.arange(count + 1, dtype=np.int32) * values.shape[1]
        return pa.ListArray.from_arrays(offsets, _column(values.ravel(), kind.value_type, values.size))
    values, has_value = values if isinstance(values, tuple) else (values, None)
    mask = None if has_value is None or has_value.all() else ~has_value
    if np.isscalar(values):
        values = np.full(count, values)
    if kind == UTC_TIME:
        return utc_column(pa.array(values, pa.int64(), mask=mask))
    if pa.types.is_decimal(kind):
        return pa.array(values, pa.int64(), mask=mask).view(kind)
    return pa.array(values, kind, mask=mask)
