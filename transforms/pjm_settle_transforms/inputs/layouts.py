"""The layouts that are known, and which of them a header row is. Imports nothing heavy."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import lru_cache
from itertools import islice

from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.inputs import limits
from pjm_settle_transforms.inputs.declarations import MW_PLACES, PRICE_PLACES, TERM, Column, InputTable
from pjm_settle_transforms.inputs.market_tables import OFFER_POINTS, OFFERS
from pjm_settle_transforms.inputs.results import Unreadable

BEGINNINGS = ("datetime_beginning_utc", "datetime_beginning_ept", "interval_start")
ENDINGS = ("datetime_ending_utc", "datetime_ending_ept", "interval_end")
HOURS = tuple(f"HE{n}" for n in range(1, 25))
HOUR_COLUMNS = (*HOURS[:2], "HE2*", *HOURS[2:], "HE25")
POINTS = tuple(f"{kind}{n}" for kind in ("mw", "bid") for n in range(1, OFFER_POINTS + 1))
_STAMPS = (*BEGINNINGS[:2], *ENDINGS[:2])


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

    @property
    def columns(self) -> list[str]:
        time = (*_STAMPS, "operating_day", "hour_ending", "minutes") if self.timed else ()
        return [*time, *(name for need in self.needs for name in need.split("|")), *self.optional]

    def is_wide(self, present: set[str]) -> bool:
        return bool(self.wide) and len(present.intersection(HOURS)) > 1 and present.isdisjoint(self.wide)

    def lacks(self, present: set[str]) -> list[str]:
        lacking = [need.split("|") for need in self.needs if present.isdisjoint(need.split("|"))]
        if self.is_wide(present):
            lacking = [need for need in lacking if tuple(need) != self.wide]
            lacking += [[name] for name in ("operating_day", *HOURS) if name not in present]
        elif self.timed and present.isdisjoint(_STAMPS) and not {"operating_day", "hour_ending"} <= present:
            lacking.append([*BEGINNINGS[:2], "operating_day with hour_ending"])
        return [" or ".join(need) for need in lacking]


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
    elif not needs or (needs == [_need(tables[0], tables[0].columns[0])] and not tables[0].step):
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
    amend("regulation prices", ("service", "reg_ccp|reg_pcp"), ("reg_ccp", "reg_pcp"))
    amend("reg_zone_prelim_bill", ("rmccp|rmpcp|total_pjm_rmccp_cr",), ("rmccp", "rmpcp"))
    amend(OFFERS.layout, ("unit_code", "bid_slope_flag", "mw1", "bid1"))
    layouts[OFFERS.layout] = replace(layouts[OFFERS.layout], optional=(*POINTS, *layouts[OFFERS.layout].optional))
    gridstatus = Layout(
        "gridstatus LMPs",
        ("interval_start", "market", "location_id", "lmp"),
        ("interval_end", "energy", "congestion", "loss"),
        timed=False,
        decimals=_prices("lmp", "energy", "congestion", "loss"),
    )
    return (*layouts.values(), gridstatus)


INPUTS = _layouts()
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
    ),
)
# The layouts of the first release. A header that fits one of these was read as that alone, and still is.
FIRST_LAYOUTS = (
    *("LMPs", "gridstatus LMPs", "reserve prices", "hrl_load_metered", "gen_by_fuel", "energy_market_offers"),
    *("quantities", "reserve awards", "bilaterals", "assessment intervals", "resources", "hedges"),
    *("declared suspensions", "verified costs", "capacity commitments"),
)
# Not read, but they are no sign of a renamed column, and some tell one feed from another.
_UNUSED = (
    *("pnode_name", "voltage", "equipment", "type", "occ_check", "quantity"),
    *("time", "location_name", "location_short_name", "location_type"),
)
# Too common as extra columns to be taken for ours unless ours is absent and needed.
_STAND_INS = {
    "operating_day": ("operatingdate", "date", "day"),
    "hour_ending": ("he", "hourendingept", "epthourending"),
    "quantity": ("measure", "variable", "series", "field", "column", "metric", "datalabel", "datatype", "type"),
}


def squeeze(text: str) -> str:
    """Text without its case, spacing and punctuation."""
    return re.sub(r"[^\w*]|_", "", text.lower())


_NAMES = {squeeze(name): name for layout in INPUTS + STATEMENTS for name in (*layout.columns, *_UNUSED)}
_NAMES |= {squeeze(f"bid_{name}"): name for name in _STAMPS}


def column_name(cell: str) -> str | None:
    key = squeeze(cell)
    if hour := re.fullmatch(r"(?:ept)?(?:he|hourending)0?(\d\d?)(\*|x|dst)?", key):
        name = f"HE{hour[1]}{'*' if hour[2] else ''}"
        return name if name in HOUR_COLUMNS else None
    return _NAMES.get(key)


@dataclass(frozen=True)
class Heading:
    """A recognised header row. `places` gives the position of each column that is read."""

    layouts: tuple[Layout, ...]
    cells: tuple[str, ...]
    places: dict[str, int]
    present: frozenset[str]
    unknown: tuple[str, ...]
    # The columns of decimal numbers, with their places. Every other column has few distinct values, and is coded.
    decimals: dict[str, int]
    # Other layouts that the header fits, and is not read as.
    also_fits: tuple[str, ...] = ()

    @property
    def least_cells(self) -> int:
        """How many cells a row must have."""
        left_off = {"HE2*", *(name for layout in self.layouts for name in layout.may_be_left_off)}
        return max(place for name, place in self.places.items() if name not in left_off) + 1


def _names(cells: Sequence[str]) -> list[str | None]:
    names = [column_name(cell) for cell in cells]
    keys = [squeeze(cell) for cell in cells]
    for name, others in _STAND_INS.items():
        if name not in names and set(names).isdisjoint(_STAMPS) and (name != "quantity" or "HE1" in names):
            for other in [other for other in others if other in keys][:1]:
                names[keys.index(other)] = name
    return names


def _fitting(present: set[str], layouts: tuple[Layout, ...]) -> list[Layout]:
    found = [layout for layout in layouts if not layout.lacks(present)]
    if not present.isdisjoint((*_STAMPS, "operating_day", "delivery_year")):
        # Rows that repeat a resource's details beside their own values are not the list of resources.
        found = [layout for layout in found if layout.name != "resources"]
    if BY_NAME["hourly rates"] in found:
        found = [layout for layout in found if layout.name != "rates"]
    if wide := [layout for layout in found if layout.is_wide(present)]:
        # The hours hold one thing, and reserve MW must not pass for energy.
        if not present.isdisjoint(("locale", "service")):
            wide = [layout for layout in wide if layout.wide == AWARDS]
        return sorted(wide, key=lambda layout: len(layout.needs))[-1:]
    return found


def _first_layouts_alone(found: list[Layout]) -> list[Layout]:
    # PJM's reserve feed holds regulation's prices too.
    if not any(layout.name in FIRST_LAYOUTS for layout in found):
        return found
    return [layout for layout in found if layout.name in (*FIRST_LAYOUTS, "regulation prices")]


def _refuse_lost_columns(wanted: set[str], present: set[str], unknown: Sequence[str]) -> None:
    """Extra columns are ignored, but not those that were plainly meant to be read."""
    absent = {squeeze(name): name for name in wanted - present - {*_STAMPS, *HOUR_COLUMNS, *POINTS}}
    later = {column.heading for table in INPUT_TABLES.values() for column in table.columns if column.added_later}
    for name in ("use", "minutes", "operating_day", "hour_ending", *later - {"version"}):
        absent.pop(squeeze(name), None)
    for name in sorted(present.intersection(QUANTITIES + AWARDS) - wanted):
        raise Unreadable(
            f"the column {name} would not be read: it needs a time and resource_id, and reserves need locale and "
            "service too. Add what is missing, or remove the column."
        )
    for cell in unknown:
        if "mw1" in wanted and re.fullmatch(r"(mw|bid)\d+", squeeze(cell)):
            raise Unreadable(f"the column {cell!r} is not one of the points mw1 to mw20 and bid1 to bid20. Remove it.")
        for close in get_close_matches(squeeze(cell), absent, 1, 0.82):
            raise Unreadable(
                f"the column {cell!r} is not known, but looks like {absent[close]}. "
                f"Rename it to {absent[close]}, or to something unlike it if it is not that."
            )


@lru_cache(maxsize=256)
def recognise(cells: tuple[str, ...], layouts: tuple[Layout, ...]) -> Heading | None:
    names = _names(cells)
    present = {name for name in names if name}
    fitting = _fitting(present, layouts)
    found = _first_layouts_alone(fitting)
    if not found:
        return None
    wanted = {name for layout in found for name in layout.columns}
    if found[0].is_wide(present):
        wanted = wanted - {*_STAMPS, "hour_ending", "minutes"} | {*HOUR_COLUMNS, "quantity"}
    for name in sorted(wanted & present):
        if names.count(name) > 1:
            raise Unreadable(f"the column {name} appears {names.count(name)} times. Keep one, and rename the rest.")
    for cell in cells:
        # pandas writes the second of two columns of one name as `name.1`.
        if re.search(r"\.\d$", cell) and column_name(cell[:-2]) in wanted & present:
            raise Unreadable(f"the columns {cell[:-2]} and {cell} are one name twice. Keep one, and rename the other.")
    unknown = tuple(cell.strip() for cell, name in zip(cells, names, strict=True) if not name and cell.strip())
    _refuse_lost_columns(wanted, present, unknown)
    places = {name: place for place, name in enumerate(names) if name and name in wanted}
    decimals = dict.fromkeys(HOUR_COLUMNS, MW_PLACES)
    for layout in found:
        decimals |= layout.decimals
    also_fits = tuple(layout.name for layout in fitting if layout not in found)
    return Heading(tuple(found), cells, places, frozenset(present), unknown, decimals, also_fits)


def known_columns(cells: Sequence[str]) -> set[str]:
    return {name for name in map(column_name, cells[: limits.COLUMNS]) if name and name not in _UNUSED}


def find_header(rows: Iterable[Sequence[str]], layouts: tuple[Layout, ...]) -> tuple[int, Heading] | None:
    """The header's row number, from 1, looking past any title rows."""
    for number, cells in enumerate(islice(rows, limits.TITLE_ROWS + 1), 1):
        if len(cells) > limits.COLUMNS:
            raise limits.over(f"{limits.COLUMNS:,} columns")
        if heading := recognise(tuple(cells), layouts):
            return number, heading
        known = known_columns(cells)
        if len(known) > 1 and not known.isdisjoint(_STAMPS):
            # A faulty header, not a title: going on would pass over the rows beneath it.
            break
    return None


def not_recognised(rows: Iterable[Sequence[str]], layouts: tuple[Layout, ...]) -> Unreadable:
    """Names the nearest layout to the likeliest header among `rows`, and what it lacks."""
    cells = max(rows, key=lambda row: len(known_columns(row)), default=[])
    present = {name for name in _names(cells) if name}
    if not known_columns(cells):
        names = ", ".join(layout.name for layout in layouts)
        return Unreadable(
            f"not recognised: no header row names the columns of a known layout ({names}). "
            "Add the header, or move the file away if it is not an input."
        )
    if layouts is INPUTS and _fitting(present, STATEMENTS):
        return Unreadable("not recognised: this is a statement, not an input. Move it out of the inputs folder.")

    def nearness(layout: Layout) -> float:
        shared = present.intersection(layout.columns)
        timed = not present.isdisjoint(_STAMPS)
        return len(shared) - len(layout.lacks(present)) / 2 - (timed and not layout.timed) * len(shared) / 2

    nearest = max((layout for layout in layouts if layout.lacks(present)), key=nearness)
    has = ", ".join(cell.strip()[:40] for cell in cells[:16] if cell.strip()) + (", ..." if len(cells) > 16 else "")
    return Unreadable(
        f"not recognised. The nearest layout is {nearest.name}, but the file lacks the column "
        f"{'; and '.join(nearest.lacks(present))}. It has: {has}. "
        "Rename or add what it lacks, or move the file away if it is not an input."
    )
