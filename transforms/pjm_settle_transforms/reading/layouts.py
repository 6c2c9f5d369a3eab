"""The layouts that a file can have. A layout is the set of columns by which a header is recognised.

Most layouts follow from the declarations of the input tables. The few that only other people's files have are written
out at the end of this module, and listed in `INPUTS`. Imports nothing heavy.
"""

from collections.abc import Collection
from dataclasses import dataclass, field, replace

from pjm_settle_transforms.families import INPUT_TABLES, LINE_ITEMS
from pjm_settle_transforms.tables.declarations import MW_PLACES, PRICE_PLACES, TERM, Column, InputTable
from pjm_settle_transforms.tables.market_tables import OFFER_POINTS, OFFERS

BEGINNINGS = ("datetime_beginning_utc", "datetime_beginning_ept", "interval_start", "start_time")
ENDINGS = ("datetime_ending_utc", "datetime_ending_ept", "interval_end", "end_time")
STAMPS = (*BEGINNINGS, *ENDINGS)
# The time columns of gridstatus and Green Button. They count only in a file that has none of PJM's time columns.
THIRD_PARTY_STAMPS = (*BEGINNINGS[2:], *ENDINGS[2:])
# The name of a column of MW whose heading does not say what quantity it holds.
ONE_VALUE = "one value"
# The headings of values that joined a layout after a release, which ignored them.
LATER_VALUES = {column.heading for table in INPUT_TABLES.values() if table.joined_later for column in table.values}
# The columns of an offer's curve.
POINTS = tuple(f"{kind}{n}" for kind in ("mw", "bid") for n in range(1, OFFER_POINTS + 1))


@dataclass(frozen=True, eq=False)
class Layout:
    """The columns that one kind of file must have and may have, and the tables that its rows go to."""

    name: str
    # Each need is a column, or several columns joined by `|` of which any one will do.
    needs: tuple[str, ...]
    optional: tuple[str, ...] = ()
    # Whether each row needs a time.
    timed: bool = True
    # The columns of decimal numbers, and how many decimal places each keeps.
    decimals: dict[str, int] = field(default_factory=dict)
    # The quantities that may be given a day to a row, under HE1 to HE24.
    wide: tuple[str, ...] = ()
    tables: tuple[InputTable, ...] = ()
    # The columns that a row may stop short of, as hand-typed rows often do.
    may_be_left_off: tuple[str, ...] = ()
    # The declared unit of each column of decimals. A column that is not listed is in $/MWh.
    units: dict[str, str] = field(default_factory=dict)
    # For a statement: the names and PJM's numbers of the line items, each of which may head a column of amounts.
    line_items: tuple[str, ...] = ()

    @property
    def columns(self) -> list[str]:
        time = (*STAMPS, "operating_day", "hour_ending", "minutes") if self.timed else ()
        return [*time, *(name for need in self.needs for name in need.split("|")), *self.optional]

    @property
    def holds_lmps(self) -> bool:
        return self.name.startswith("LMPs")

    @property
    def is_a_statement(self) -> bool:
        return bool(self.line_items)

    def unmet_needs(self, present: Collection[str], periods: bool = False) -> list[list[str]]:
        """Lists each need that the columns `present` do not meet, as the names that would meet it.

        `periods` is whether the header has a column for each period of the day, such as HE1 to HE24.
        """
        needs = [need.split("|") for need in self.needs]
        if self.takes_unnamed_values(present, periods):
            needs = [need for need in needs if self.wide[0] not in need]
        if periods and self.takes_unnamed_values(present, periods):
            needs.append(["operating_day"])
        elif self.timed and not ("operating_day" in present and "hour_ending" in present):
            needs.append(list(STAMPS))
        return [need for need in needs if not any(name in present for name in need)]

    def takes_unnamed_values(self, present: Collection[str], periods: bool) -> bool:
        """Whether the values stand under HE1 to HE24, or a bare MW, so that no heading says what quantity they are."""
        if not self.wide or not (periods or ONE_VALUE in present):
            return False
        return not any(name in present and name not in LATER_VALUES for name in self.wide)


def _need(table: InputTable, column: Column) -> str:
    """Spells a required column as an entry of `Layout.needs`."""
    if column.kind == "time":
        return f"{column.name}_utc|{column.name}_ept"
    # A value that holds for a term may be given day by day.
    return f"{column.heading}|operating_day" if column in TERM and table.value else column.heading


def _declared(name: str) -> Layout:
    """Makes the layout `name` from the declarations of the tables that are read from it."""
    tables = tuple(table for table in INPUT_TABLES.values() if table.layout == name)
    values = [column for table in tables for column in table.values]
    columns = [(table, column) for table in tables for column in table.columns if column.kind != "small"]
    needs = [_need(table, column) for table, column in columns if column.is_required and column not in values]
    optional = [column for _, column in columns if not column.is_required and column not in values]
    if values:
        needs.append("|".join(column.heading for column in values))
    elif tables[0].feed and not tables[0].step:
        # Each of such a feed's columns is a rate of its own.
        needs.append("|".join(column.heading for column in optional))
    is_own = tables[0].feed is None
    timed = tables[0].step is not None
    is_wide = timed and is_own and all(column.places == MW_PLACES for column in values)
    left_off = [column for column in optional if column.kind == "choice" or (is_own and column.name != "version")]
    # A pair of values is read from one row, so neither may be left off or stand under HE1 to HE24.
    single = [column for table in tables if not table.second_value for column in table.values]
    left_off += [column for column in optional if column.added_later] + single[2:]
    return Layout(
        name,
        needs=tuple(dict.fromkeys(needs)),
        optional=tuple(dict.fromkeys(column.heading for column in optional)),
        timed=timed,
        decimals={column.heading: column.places for _, column in columns if column.kind == "decimal"},
        wide=tuple(column.heading for column in single if is_wide),
        tables=tables,
        may_be_left_off=tuple(column.heading for column in left_off),
        units={column.heading: column.unit for _, column in columns if column.kind == "decimal"},
    )


def _prices(*names: str) -> dict[str, int]:
    return dict.fromkeys(names, PRICE_PLACES)


def _layouts() -> tuple[Layout, ...]:
    """Makes the declared layouts, and adds the columns that PJM's files have and their tables lack."""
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


# Prices as gridstatus and EIA save them, in columns that do not name the market.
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
# Every layout that a file in the inputs folder may have.
INPUTS = (*_layouts(), ONE_MARKET, NODE_LIST, AUCTION_RESULTS)
BY_NAME = {layout.name: layout for layout in INPUTS}
QUANTITIES = tuple(name for name in BY_NAME["quantities"].wide if name not in LATER_VALUES)
AWARDS = BY_NAME["reserve awards"].wide
# Our own layout for the amounts that PJM billed, which `reconcile` reads.
STATEMENT = Layout(
    "statement",
    ("operating_day|month", "account", "line_item", "amount"),
    ("position_id", "adjusts"),
    timed=False,
    decimals=_prices("amount"),
    may_be_left_off=("position_id", "adjusts"),
    units={"amount": "$"},
    line_items=(*LINE_ITEMS, *(str(number) for item in LINE_ITEMS.values() for number in item.pjm_numbers)),
)
STATEMENT_IN_DETAIL = replace(
    STATEMENT,
    name="statement in detail",
    needs=("account", "line_item", "amount"),
    optional=("month", "position_id", "adjusts", "price", "mwh", "mw"),
    timed=True,
    decimals=_prices("amount", "price", "mwh", "mw"),
    wide=("amount",),
    may_be_left_off=("position_id", "adjusts", "price", "mwh", "mw"),
    units={"amount": "$", "price": "$/MWh", "mwh": "MW", "mw": "MW"},
)
STATEMENTS = (STATEMENT_IN_DETAIL, STATEMENT)
# A header that fits one of these layouts is not also read as a layout that is missing here. This keeps the results of
# files that were in use before the other layouts existed.
FIRST_LAYOUTS = (
    *("LMPs", "reserve prices", "hrl_load_metered", "gen_by_fuel", "energy_market_offers"),
    *("quantities", "reserve awards", "bilaterals", "assessment intervals", "resources", "hedges"),
    *("declared suspensions", "verified costs", "capacity commitments"),
)


def rename_targets() -> dict[str, list[str]]:
    """Lists, for each layout, the names that an entry's `rename` may give to a column."""
    return {layout.name: [name for name in layout.columns if name not in THIRD_PARTY_STAMPS] for layout in INPUTS}


def statement_layouts(own_line_items: Collection[str]) -> tuple[Layout, ...]:
    """Gives the layouts of a statement that may also have columns for these names or numbers of the user's own."""
    return tuple(replace(layout, line_items=(*layout.line_items, *own_line_items)) for layout in STATEMENTS)
