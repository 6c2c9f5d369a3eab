"""The layouts that are known, and which of them a header row is. Imports nothing heavy."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from difflib import get_close_matches
from functools import lru_cache
from itertools import islice

from pjm_settle_transforms.inputs import limits
from pjm_settle_transforms.inputs.results import Unreadable

BEGINNINGS = ("datetime_beginning_utc", "datetime_beginning_ept", "interval_start")
ENDINGS = ("datetime_ending_utc", "datetime_ending_ept", "interval_end")
HOURS = tuple(f"HE{n}" for n in range(1, 25))
HOUR_COLUMNS = (*HOURS[:2], "HE2*", *HOURS[2:], "HE25")
POINTS = tuple(f"{kind}{n}" for kind in ("mw", "bid") for n in range(1, 21))
COSTS = ("no_load_cost", "hot_start_cost", "inter_start_cost", "cold_start_cost")
QUANTITIES = ("da_mw", "meter_mw", "dispatch_mw", "excused_mw")
AWARDS = ("da_reserve_mw", "rt_reserve_mw")
_STAMPS = (*BEGINNINGS[:2], *ENDINGS[:2])


@dataclass(frozen=True)
class Layout:
    """Each entry of `needs` is a column, or several joined by `|` of which one will do."""

    name: str
    needs: tuple[str, ...]
    optional: tuple[str, ...] = ()
    timed: bool = True
    # The columns whose values a row of HE1 to HE24 may hold.
    wide: tuple[str, ...] = ()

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


_COMPONENTS = tuple(
    f"{part}_price_{market}" for part in ("system_energy", "congestion", "marginal_loss") for market in ("da", "rt")
)
INPUTS = (
    Layout("LMPs", ("pnode_id", "total_lmp_da|total_lmp_rt"), (*_COMPONENTS, "row_is_current", "version_nbr")),
    Layout(
        "gridstatus LMPs",
        ("interval_start", "market", "location_id", "lmp"),
        ("interval_end", "energy", "congestion", "loss"),
        timed=False,
    ),
    Layout("reserve prices", ("locale", "service", "mcp|mcp_capped")),
    Layout("hrl_load_metered", ("load_area", "mw"), ("is_verified",)),
    Layout("gen_by_fuel", ("fuel_type", "mw")),
    Layout(
        "energy_market_offers",
        ("unit_code", "bid_slope_flag", "mw1", "bid1"),
        (*POINTS, *COSTS, "avg_ecomax", "status", "start_state", "use"),
    ),
    Layout("quantities", ("resource_id", "|".join(QUANTITIES)), ("version",), wide=QUANTITIES),
    Layout("reserve awards", ("resource_id", "locale", "service", "|".join(AWARDS)), ("version",), wide=AWARDS),
    Layout(
        "bilaterals",
        ("contract_id", "seller", "buyer", "pnode_id", "market", "mw"),
        ("contract_price", "version"),
        wide=("mw",),
    ),
    Layout("assessment intervals", ("balancing_ratio",), ("bonus_rate",)),
    Layout("resources", ("resource_id", "account", "kind", "pnode_id"), ("load_area",), timed=False),
    Layout(
        "hedges",
        ("contract_id", "account", "side", "pnode_id", "index", "strike_price", "mw", "first_day", "last_day"),
        ("hours",),
        timed=False,
    ),
    Layout("declared suspensions", ("market", "start_utc|start_ept", "end_utc|end_ept"), timed=False),
    Layout("verified costs", ("operating_day", "resource_id", "verified_cost"), ("version",), timed=False),
    Layout(
        "capacity commitments",
        ("resource_id", "delivery_year", "ucap_mw", "net_cone_per_mw_day"),
        ("charge_rate", "prior_charges"),
        timed=False,
    ),
)
STATEMENTS = (
    Layout("statement", ("operating_day|month", "account", "line_item", "amount"), ("position_id",), timed=False),
)

# Hand-typed rows often stop before these.
MAY_BE_LEFT_OFF = frozenset(
    ("load_area", "contract_price", "hours", "charge_rate", "prior_charges", "bonus_rate", "position_id", "HE2*")
) | {"dispatch_mw", "excused_mw", "status", "start_state", "use"}
# Not read, but they are no sign of a renamed column, and some tell one feed from another.
_UNUSED = (
    *("pnode_name", "voltage", "equipment", "type", "zone", "occ_check", "reg_ccp", "quantity"),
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
    if any(layout.is_wide(present) for layout in found):
        # The hours hold one thing, and reserve MW must not pass for energy.
        reserves = not present.isdisjoint(("locale", "service"))
        return [layout for layout in found if layout.wide and (layout.wide == AWARDS) == reserves][-1:]
    return found


def _refuse_lost_columns(wanted: set[str], present: set[str], unknown: Sequence[str]) -> None:
    """Extra columns are ignored, but not those that were plainly meant to be read."""
    absent = {squeeze(name): name for name in wanted - present - {*_STAMPS, *HOUR_COLUMNS, *POINTS}}
    for name in ("use", "minutes", "operating_day", "hour_ending"):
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
    found = _fitting(present, layouts)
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
    return Heading(tuple(found), cells, places, frozenset(present), unknown)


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
