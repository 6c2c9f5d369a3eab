"""Declares the staged tables that describe the market. Each family declares its own. Imports nothing heavy."""

from dataclasses import dataclass

from pjm_settle_transforms.basics.terms import COMPONENTS
from pjm_settle_transforms.tables.declarations import Column, Flag, Mw, Node, Price, Text, Time, Whole


@dataclass(frozen=True)
class StagedTable:
    """A table that a prepared day hands to dbt. It holds quantities, prices and terms, and no computed dollars."""

    name: str
    columns: tuple[Column, ...]
    # The names of the columns whose cells each hold a list.
    lists: tuple[str, ...] = ()


# The columns that say whose a row is. Staged tables of different families join on these ids.
OWNER = (Text("account"), Text("position_id"))
_PERIOD = (Text("market"), Time("interval_start_utc"))
_STRETCH = (Text("market"), Time("start_utc"), Time("end_utc"))
_HOW_PRICED = (Text("reason"), Flag("capped"))
_SERVICE = (Text("locale"), Text("service"))

SETTINGS = StagedTable("settings", (Flag("whole_market"), Text("make_whole_mw")))
DAY_LINE_ITEMS = StagedTable("line_items", (Text("line_item"), Flag("on_pjm_bill"), Text("funded_by")))
NODE_PRICES = StagedTable(
    "node_prices", (*_PERIOD, Node("pnode_id"), Price("published_lmp"), *map(Price, COMPONENTS), *_HOW_PRICED)
)
SERVICE_PRICES = StagedTable(
    "service_prices", (*_PERIOD, *_SERVICE, Price("published_price"), Price("price"), *_HOW_PRICED)
)
SUBSTITUTIONS = StagedTable(
    "substitutions",
    (*_PERIOD, Text("product"), Node("pnode_id"), *_SERVICE, Price("uncapped"), Whole("source_key")),
)
PRICE_SOURCES = StagedTable(
    "price_sources",
    (
        Text("market"),
        Text("product"),
        Whole("source_key"),
        Time("source_starts_utc"),
        *(Price(f"source_{part}") for part in COMPONENTS),
    ),
    lists=("source_starts_utc", *(f"source_{part}" for part in COMPONENTS)),
)
EVENTS = StagedTable(
    "events", (*_STRETCH, Whole("missing_intervals"), Whole("undeclared_intervals"), Text("tier"), Text("method"))
)
ACTIVATIONS = StagedTable(
    "activations",
    (
        *_STRETCH,
        Text("trigger_on"),
        Time("counted_from_utc"),
        Whole("qualifying_periods"),
        *map(Price, ("trigger_price", "trigger_hours", "energy_cap", "reserve_cap")),
    ),
)
CLEARINGS = StagedTable(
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
)

MARKET_STAGED = (
    SETTINGS,
    DAY_LINE_ITEMS,
    NODE_PRICES,
    SERVICE_PRICES,
    SUBSTITUTIONS,
    PRICE_SOURCES,
    EVENTS,
    ACTIVATIONS,
    CLEARINGS,
)
