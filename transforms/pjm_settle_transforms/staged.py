"""The tables that a prepared day hands to dbt: quantities and final prices, and no dollar amounts."""

from datetime import date
from typing import Any

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.calendar import PER_HOUR
from pjm_settle_transforms.columns import UTC_TIME, text_column, utc_column
from pjm_settle_transforms.inputs.tables import MW_PLACES, PRICE_PLACES, RATIO_PLACES, TEXT
from pjm_settle_transforms.terms import COMPONENTS

MW, PRICE, RATIO = (pa.decimal64(18, places) for places in (MW_PLACES, PRICE_PLACES, RATIO_PLACES))
_KEY, _NODE, _FLAG = pa.int32(), pa.int64(), pa.bool_()


def _all(kind: pa.DataType, *names: str) -> dict[str, pa.DataType]:
    return dict.fromkeys(names, kind)


_OWNER = _all(TEXT, "account", "position_id")
_INTERVAL = _all(UTC_TIME, "interval_start_utc", "hour_start_utc")
_PERIOD = {"market": TEXT, "interval_start_utc": UTC_TIME}
_STRETCH = {"market": TEXT, **_all(UTC_TIME, "start_utc", "end_utc")}
_HOW_PRICED = {"reason": TEXT, "capped": _FLAG}

_COLUMNS: dict[str, dict[str, pa.DataType]] = {
    "settings": {"whole_market": _FLAG, "make_whole_mw": TEXT},
    "positions": {"position_key": _KEY, **_OWNER, "kind": TEXT, "pnode_id": _NODE},
    "position_intervals": {
        "position_key": _KEY,
        "interval_start_utc": UTC_TIME,
        **_all(MW, "da_mw", "rt_mw"),
        **_all(PRICE, *(f"{market}_{part}_price" for market in ("da", "rt") for part in COMPONENTS)),
    },
    "node_prices": {**_PERIOD, "pnode_id": _NODE, **_all(PRICE, "published_lmp", *COMPONENTS), **_HOW_PRICED},
    "service_prices": {
        **_PERIOD,
        **_all(TEXT, "locale", "service"),
        **_all(PRICE, "published_price", "price"),
        **_HOW_PRICED,
    },
    "substitutions": {
        **_PERIOD,
        "product": TEXT,
        "pnode_id": _NODE,
        **_all(TEXT, "locale", "service"),
        "uncapped": PRICE,
        "source_key": _KEY,
    },
    "price_sources": {
        **_all(TEXT, "market", "product"),
        "source_key": _KEY,
        "source_starts_utc": pa.list_(UTC_TIME),
        **_all(pa.list_(PRICE), *(f"source_{part}" for part in COMPONENTS)),
    },
    "events": {
        **_STRETCH,
        **_all(_KEY, "missing_intervals", "undeclared_intervals"),
        **_all(TEXT, "tier", "method"),
    },
    "activations": {
        **_STRETCH,
        "trigger_on": TEXT,
        "counted_from_utc": UTC_TIME,
        "qualifying_periods": _KEY,
        **_all(PRICE, "trigger_price", "trigger_hours", "energy_cap", "reserve_cap"),
    },
    "clearings": {
        "hour_start_utc": UTC_TIME,
        "demand_source": TEXT,
        **_all(MW, "demand_mw", "self_scheduled_mw", "nonpositive_mw", "eligible_mw", "required_mw"),
        "short": _FLAG,
        "marginal_unit": TEXT,
        **_all(MW, "marginal_offer_mw", "curve_from_mw", "curve_to_mw"),
        **_all(PRICE, "marginal_offer_price", "curve_from_price", "curve_to_price"),
    },
    "reserve_awards": {**_OWNER, **_all(TEXT, "locale", "service"), **_INTERVAL, **_all(MW, "da_mw", "rt_mw")},
    "covered_intervals": {"position_key": _KEY, **_INTERVAL, **_all(MW, "dispatch_mw", "previous_meter_mw")},
    "cost_offers": {
        "position_key": _KEY,
        "hour_start_utc": UTC_TIME,
        "sloped": _FLAG,
        "start_state": TEXT,
        **_all(PRICE, "no_load_cost", "hot_start_cost", "inter_start_cost", "cold_start_cost"),
    },
    "offer_points": {"position_key": _KEY, "hour_start_utc": UTC_TIME, "point": _KEY, "mw": MW, "price": PRICE},
    "verified_costs": {"resource_id": TEXT, "verified_cost": PRICE},
    "assessments": {
        **_OWNER,
        "interval_start_utc": UTC_TIME,
        "is_earlier_day": _FLAG,
        "balancing_ratio": RATIO,
        **_all(MW, "ucap_mw", "meter_mw", "excused_mw"),
        **_all(PRICE, "bonus_rate", "net_cone_per_mw_day", "charge_rate", "prior_charges"),
    },
    "contract_periods": {
        **_OWNER,
        **_all(TEXT, "line_item", "side"),
        **_PERIOD,
        "pnode_id": _NODE,
        "mw": MW,
        "contract_price": PRICE,
    },
}

SCHEMAS = {name: pa.schema({"operating_day": pa.date32(), **columns}) for name, columns in _COLUMNS.items()}


class Staged(dict[str, list[pa.Table]]):
    def __init__(self, day: date) -> None:
        super().__init__()
        self.day = day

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

    def add_rows(self, table: str, rows: list[dict[str, Any]]) -> None:
        if rows:
            self.add(table, len(rows), **{name: [row[name] for row in rows] for name in rows[0]})


def interval_columns(intervals: np.ndarray) -> dict[str, np.ndarray]:
    return {"interval_start_utc": intervals, "hour_start_utc": intervals // PER_HOUR * PER_HOUR}


def _column(values: Any, kind: pa.DataType, count: int) -> pa.Array:
    if values is None:
        return pa.nulls(count, kind)
    if isinstance(values, pa.Array):
        return values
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
