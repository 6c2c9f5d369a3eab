"""The layouts that are known: those that follow from the declarations, and the few that only other people's files have.

Imports nothing heavy.
"""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.tables.declarations import MW_PLACES, PRICE_PLACES, TERM, Column, InputTable
from pjm_settle_transforms.tables.market_tables import OFFER_POINTS, OFFERS

BEGINNINGS = ("datetime_beginning_utc", "datetime_beginning_ept", "interval_start", "start_time")
ENDINGS = ("datetime_ending_utc", "datetime_ending_ept", "interval_end", "end_time")
STAMPS = (*BEGINNINGS, *ENDINGS)
# gridstatus's and Green Button's, which count only in a file that has none of PJM's.
OTHERS_STAMPS = (*BEGINNINGS[2:], *ENDINGS[2:])
# A column of MW, or a row's periods, whose quantity something else must say.
ONE_VALUE = "one value"
POINTS = tuple(f"{kind}{n}" for kind in ("mw", "bid") for n in range(1, OFFER_POINTS + 1))


@dataclass(frozen=True, eq=False)
class Layout:
    """Each entry of `needs` is a column, or several joined by `|` of which one will do."""

    name: str
    needs: tuple[str, ...]
    optional: tuple[str, ...] = ()
    timed: bool = True
    # The columns of decimal numbers, with their places.
    decimals: dict[str, int] = field(default_factory=dict)
    # The columns whose values a row of HE1 to HE24 may hold.
    wide: tuple[str, ...] = ()
    tables: tuple[InputTable, ...] = ()
    # Hand-typed rows often stop before these.
    may_be_left_off: tuple[str, ...] = ()
    # The declared unit of each column of decimals. One that is not listed is in $/MWh.
    units: dict[str, str] = field(default_factory=dict)

    @property
    def columns(self) -> list[str]:
        time = (*STAMPS, "operating_day", "hour_ending", "minutes") if self.timed else ()
        return [*time, *(name for need in self.needs for name in need.split("|")), *self.optional]

    def lacks(self, present: Collection[str], periods: bool = False) -> list[list[str]]:
        """Each need that is not met. `periods` is whether the header has a column for each period of the day."""
        needs = [need.split("|") for need in self.needs]
        if self.holds_one_value(present, periods):
            needs.remove(list(self.wide))
        if periods and self.holds_one_value(present, periods):
            needs.append(["operating_day"])
        elif self.timed and not ("operating_day" in present and "hour_ending" in present):
            needs.append(list(STAMPS))
        return [need for need in needs if not any(name in present for name in need)]

    def holds_one_value(self, present: Collection[str], periods: bool) -> bool:
        return bool(self.wide) and (periods or ONE_VALUE in present) and not any(name in present for name in self.wide)


def _need(table: InputTable, column: Column) -> str:
    if column.kind == "time":
        return f"{column.name}_utc|{column.name}_ept"
    # A value that holds for a term may be given day by day.
    return f"{column.heading}|operating_day" if column in TERM and table.value else column.heading


def _declared(name: str) -> Layout:
    """The layout that follows from the declarations of the tables that come from it."""
    tables = tuple(table for table in INPUT_TABLES.values() if table.layout == name)
    values = [table.column(table.value) for table in tables if table.value]
    columns = [(table, column) for table in tables for column in table.columns if column.kind != "small"]
    needs = [_need(table, column) for table, column in columns if column.is_required and column not in values]
    optional = [column for _, column in columns if not column.is_required]
    if values:
        needs.append("|".join(column.heading for column in values))
    elif tables[0].feed and not tables[0].step:
        # Each of such a feed's columns is a rate of its own.
        needs.append("|".join(column.heading for column in optional))
    is_own = tables[0].feed is None
    timed = tables[0].step is not None
    is_wide = timed and is_own and all(column.places == MW_PLACES for column in values)
    left_off = [column for column in optional if column.kind == "choice" or (is_own and column.name != "version")]
    left_off += [column for column in optional if column.added_later] + values[2:]
    return Layout(
        name,
        tuple(dict.fromkeys(needs)),
        tuple(dict.fromkeys(column.heading for column in optional)),
        timed,
        {column.heading: column.places for _, column in columns if column.kind == "decimal"},
        tuple(column.heading for column in values if is_wide),
        tables,
        tuple(column.heading for column in left_off),
        {column.heading: column.unit for _, column in columns if column.kind == "decimal"},
    )


def _prices(*names: str) -> dict[str, int]:
    return dict.fromkeys(names, PRICE_PLACES)


def _layouts() -> tuple[Layout, ...]:
    """The declared layouts, and what PJM's files have that their tables do not."""
    layouts = {table.layout: _declared(table.layout) for table in INPUT_TABLES.values()}

    def amend(name: str, needs: tuple[str, ...], prices: tuple[str, ...] = ()) -> None:
        old = layouts[name]
        optional = tuple(dict.fromkeys((*old.optional, *prices)))
        layouts[name] = replace(old, needs=needs, optional=optional, decimals=old.decimals | _prices(*prices))

    amend("LMPs", layouts["LMPs"].needs, ("system_energy_price_da", "system_energy_price_rt"))
    amend("reserve prices", ("locale", "service", "mcp|mcp_capped"), ("mcp_capped",))
    amend("regulation prices", ("reg_ccp|reg_pcp",), ("reg_ccp", "reg_pcp"))
    # The feed reg_prices holds regulation alone, so it names no service.
    layouts["regulation prices"] = replace(layouts["regulation prices"], optional=("service", "reg_ccp", "reg_pcp"))
    amend("reg_zone_prelim_bill", ("rmccp|rmpcp|total_pjm_rmccp_cr",), ("rmccp", "rmpcp"))
    amend(OFFERS.layout, ("unit_code", "bid_slope_flag", "mw1", "bid1"))
    layouts[OFFERS.layout] = replace(layouts[OFFERS.layout], optional=(*POINTS, *layouts[OFFERS.layout].optional))
    return tuple(layouts.values())


ONE_MARKET = Layout(
    "LMPs of one market",
    ("pnode_id", "lmp"),
    ("market", "energy", "congestion", "loss"),
    decimals=_prices("lmp", "energy", "congestion", "loss"),
)
NODE_LIST = Layout("pnode list", ("pnode_id", "pnode_name", "pnode_subtype"), timed=False)
AUCTION_RESULTS = Layout(
    "FTR auction results",
    (
        *("ftr_id", "class_type", "participant", "source_pnode_id", "sink_pnode_id", "trade_type", "hedge_type"),
        *("cleared_mw", "obligation_mcp|option_mcp", "first_day", "last_day"),
    ),
    ("account", "period_type", "version"),
    timed=False,
    decimals={"cleared_mw": MW_PLACES} | _prices("obligation_mcp", "option_mcp"),
    units={"cleared_mw": "MW", "obligation_mcp": "$/MW", "option_mcp": "$/MW"},
)
INPUTS = (*_layouts(), ONE_MARKET, NODE_LIST, AUCTION_RESULTS)
BY_NAME = {layout.name: layout for layout in INPUTS}
QUANTITIES, AWARDS = BY_NAME["quantities"].wide, BY_NAME["reserve awards"].wide
STATEMENTS = (
    Layout(
        "statement",
        ("operating_day|month", "account", "line_item", "amount"),
        ("position_id", "adjusts"),
        timed=False,
        decimals=_prices("amount"),
        may_be_left_off=("position_id", "adjusts"),
        units={"amount": "$"},
    ),
)
# The layouts of the first release. A header that fits one of these was read as that alone, and still is.
FIRST_LAYOUTS = (
    *("LMPs", "reserve prices", "hrl_load_metered", "gen_by_fuel", "energy_market_offers"),
    *("quantities", "reserve awards", "bilaterals", "assessment intervals", "resources", "hedges"),
    *("declared suspensions", "verified costs", "capacity commitments"),
)


def rename_targets() -> dict[str, list[str]]:
    """The names that each layout's columns may be given."""
    return {layout.name: [name for name in layout.columns if name not in OTHERS_STAMPS] for layout in INPUTS}
