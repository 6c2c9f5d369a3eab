"""The published tables. Their names and columns are a promise: add to them, and never rename or remove."""

from dataclasses import dataclass
from pathlib import Path

from pjm_settle_transforms.terms import COMPONENTS

_TEXT, _FLAG, _COUNT, _NODE, _TIME = "VARCHAR", "BOOLEAN", "INTEGER", "BIGINT", "TIMESTAMPTZ"
_MW, _PRICE, _CENTS = "DECIMAL(18,3)", "DECIMAL(18,6)", "DECIMAL(18,2)"
_DOLLARS, _UNROUNDED, _ASSESSED = "DECIMAL(38,6)", "DECIMAL(38,12)", "DECIMAL(38,21)"

ENERGY_ITEMS = tuple(f"{market}_{part}" for market in ("da", "balancing") for part in COMPONENTS)
# Each line item, in the order of a bill, and the kind of money that it is.
LINE_ITEMS = {
    **dict.fromkeys(ENERGY_ITEMS, "energy"),
    **dict.fromkeys(("da_reserve", "balancing_reserve", "reserve_charge"), "reserves"),
    **dict.fromkeys(("make_whole_credit", "make_whole_charge"), "make_whole"),
    **dict.fromkeys(("non_performance", "bonus_performance"), "capacity"),
    **dict.fromkeys(("contract_payment", "hedge"), "contracts"),
}


def quoted(text: str | Path) -> str:
    """Text as an SQL literal, for the places where DuckDB takes no parameter."""
    return "'" + str(text).replace("'", "''") + "'"


@dataclass(frozen=True)
class Table:
    """The columns that follow `operating_day` and `version`, and those that put a day's rows in order."""

    order: str
    columns: dict[str, str]

    def cast_columns(self) -> str:
        return ", ".join(f'cast("{name}" as {kind}) as "{name}"' for name, kind in self.columns.items())


def _table(order: str, *groups: tuple[str, str]) -> Table:
    return Table(order, {name: kind for names, kind in groups for name in names.split()})


_POSITION, _RESOURCE = ("account position_id", _TEXT), ("account resource_id", _TEXT)
_INTERVAL, _STRETCH = ("interval_start_utc", _TIME), ("start_utc end_utc", _TIME)

TABLES = {
    "settlement_lines": _table(
        "account, position_id, line_item", _POSITION, ("line_item", _TEXT), ("amount", _CENTS), ("on_pjm_bill", _FLAG)
    ),
    "settlement_intervals": _table(
        "account, position_id, interval_start_utc, kind, pnode_id",
        _POSITION,
        _INTERVAL,
        ("kind", _TEXT),
        ("pnode_id", _NODE),
        ("direction", _COUNT),
        ("da_mw rt_mw", _MW),
        (" ".join(f"{market}_{part}_price" for market in ("da", "rt") for part in COMPONENTS), _PRICE),
        (" ".join(ENERGY_ITEMS), _UNROUNDED),
    ),
    "prices": _table(
        "market, interval_start_utc, pnode_id",
        ("market", _TEXT),
        _INTERVAL,
        ("pnode_id", _NODE),
        ("published_lmp lmp energy congestion loss", _PRICE),
        ("reason", _TEXT),
        ("capped", _FLAG),
    ),
    "price_audit": _table(
        "market, product, interval_start_utc, pnode_id, locale, service",
        ("market product", _TEXT),
        _INTERVAL,
        ("pnode_id", _NODE),
        ("locale service", _TEXT),
        ("published_price price energy congestion loss", _PRICE),
        ("reason", _TEXT),
        ("capped", _FLAG),
        ("rule", _TEXT),
        ("event_start_utc event_end_utc", _TIME),
        ("event_hours", _PRICE),
        ("event_tier", _TEXT),
        ("source_starts_utc", f"{_TIME}[]"),
        ("source_energy source_congestion source_loss source_reserve_prices", f"{_PRICE}[]"),
        ("demand_source", _TEXT),
        ("demand_mw self_scheduled_mw nonpositive_mw eligible_mw required_mw", _MW),
        ("short", _FLAG),
        ("marginal_unit", _TEXT),
        ("marginal_offer_mw", _MW),
        ("marginal_offer_price", _PRICE),
        ("curve_from_mw curve_to_mw", _MW),
        ("curve_from_price curve_to_price uncapped cap", _PRICE),
        ("breaker_start_utc", _TIME),
        ("breaker_qualifying_periods", _COUNT),
        ("breaker_trigger_price", _PRICE),
    ),
    "suspensions": _table(
        "market, start_utc",
        ("market", _TEXT),
        _STRETCH,
        ("hours", _PRICE),
        ("declared", _FLAG),
        ("missing_intervals undeclared_intervals", _COUNT),
        ("tier method", _TEXT),
    ),
    "breaker_events": _table(
        "market, start_utc",
        ("market", _TEXT),
        _STRETCH,
        ("trigger_on", _TEXT),
        ("trigger_price trigger_hours", _PRICE),
        ("counted_from_utc", _TIME),
        ("qualifying_periods", _COUNT),
        ("energy_cap reserve_cap", _PRICE),
    ),
    "cost_verification": _table(
        "account, resource_id",
        _RESOURCE,
        ("intervals", _COUNT),
        ("energy_cost no_load_cost start_cost offer_cost verified_cost allowed_cost revenue", _DOLLARS),
        ("credit", _CENTS),
        ("status", _TEXT),
    ),
    "make_whole_intervals": _table(
        "account, resource_id, interval_start_utc",
        _RESOURCE,
        _INTERVAL,
        ("meter_mw dispatch_mw make_whole_mw da_mw", _MW),
        ("da_lmp rt_lmp", _PRICE),
        ("energy_cost no_load_cost start_cost revenue", _UNROUNDED),
    ),
    "reserve_intervals": _table(
        "account, position_id, interval_start_utc, locale, service",
        _POSITION,
        _INTERVAL,
        ("locale service", _TEXT),
        ("da_mw rt_mw", _MW),
        ("da_price rt_price", _PRICE),
        ("da_reason rt_reason", _TEXT),
        ("da_reserve balancing_reserve", _UNROUNDED),
    ),
    "performance_intervals": _table(
        "account, resource_id, interval_start_utc",
        _RESOURCE,
        _INTERVAL,
        ("balancing_ratio", "DECIMAL(18,12)"),
        ("ucap_mw", _MW),
        ("expected_mw", "DECIMAL(38,15)"),
        ("actual_mw excused_mw", _MW),
        ("shortfall_mw excess_mw", "DECIMAL(38,15)"),
        ("charge_rate", _PRICE),
        ("charge stop_loss stop_loss_left", _ASSESSED),
        ("bonus_source", _TEXT),
        ("bonus_rate", _DOLLARS),
        ("bonus", _ASSESSED),
    ),
    "contract_intervals": _table(
        "account, position_id, interval_start_utc, line_item, side, mw, contract_price",
        _POSITION,
        _INTERVAL,
        ("minutes", _COUNT),
        ("line_item side index_market", _TEXT),
        ("pnode_id", _NODE),
        ("mw", _MW),
        ("contract_price index_lmp", _PRICE),
        ("amount", _UNROUNDED),
    ),
    "pool_shares": _table(
        "line_item, resource_id",
        _RESOURCE,
        ("line_item", _TEXT),
        ("pool", _CENTS),
        ("metered_mwh total_mwh", _DOLLARS),
        ("amount", _CENTS),
    ),
}

# Tables of what the store records, which no model computes.
RECORDS = {
    "versions": _table(
        "version",
        ("status warnings rulebook", _TEXT),
        ("whole_market", _FLAG),
        ("rulebook_settings product_version input_hashes", _TEXT),
        ("published_at_utc", _TIME),
        ("is_latest", _FLAG),
        ("stale", _TEXT),
    ),
    "doubts": _table("code, message", ("code message", _TEXT), ("accepted", _FLAG)),
    "nodes": _table("pnode_id", ("pnode_id", _NODE), ("name", _TEXT)),
}

# Everything that can be exported, and the order of its rows.
ORDER = {name: f"operating_day, version, {table.order}" for name, table in (TABLES | RECORDS).items()}
ORDER["invoice"] = "month, account, line_item"
