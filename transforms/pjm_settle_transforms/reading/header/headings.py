"""Finds the header among a file's first rows, and tells its layouts and what to do with each column.

Imports nothing heavy.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from functools import lru_cache
from itertools import islice

from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.reading.common import layouts, limits
from pjm_settle_transforms.reading.common.layouts import AWARDS, ONE_VALUE, POINTS, QUANTITIES, STAMPS, Layout, squeeze
from pjm_settle_transforms.reading.common.results import Unreadable
from pjm_settle_transforms.reading.common.settings import FILE_NAME, FileEntry
from pjm_settle_transforms.reading.header import naming
from pjm_settle_transforms.reading.header.naming import Named, name_columns
from pjm_settle_transforms.reading.header.periods import Periods
from pjm_settle_transforms.reading.words.zone_words import EASTERN_NAME, StatedZone, zone_in
from pjm_settle_transforms.tables.declarations import MW_PLACES

NO_ENTRY = FileEntry()
# What price files say about a node, which is read once for each.
LABELS = ("pnode_name", "type")
_HELP_WITH_TIME = ("date_of_time", "repeated_hour")
# A sheet of notes may well have several of these.
_EVERYDAY_WORDS = ("zone", "region", "rate", "per", "class", "determinant", "participant", "adjusts", "quantity")
_LATER = {column.heading for table in INPUT_TABLES.values() for column in table.columns if column.added_later}


@dataclass(frozen=True)
class Heading:
    """A recognised header row. A column goes by our name for it, or by its role and place, as in `ignored 4`."""

    layouts: tuple[Layout, ...]
    cells: tuple[str, ...]
    entry: FileEntry
    named: Named
    # The position of each column that is read from the file, and the value of each that the entry adds.
    places: dict[str, int]
    added: dict[str, str]
    # The columns of decimal numbers, with their places. Every other column has few distinct values, and is coded.
    decimals: dict[str, int]
    # The columns whose rows are kept only for some values.
    kept: dict[str, tuple[str, ...]]
    # The headings of the columns that no layout uses. Those in `places` are read, to see what they may be.
    ignored: dict[str, str]
    # Other layouts that the header fits, and is not read as.
    also_fits: tuple[str, ...]
    # The text above it.
    title: str = ""
    # The units and time zones in a row under the header, by column.
    units_row: dict[str, str] = field(default_factory=dict)

    def own_words(self, name: str) -> str:
        """What the file itself says above a column, before any rename. Our own name for it adds nothing."""
        cell = self.cells[self.places[name]].strip() if name in self.places else ""
        ours = naming.exact_name(naming.bare(cell)) or ""
        if ours == name or "_" in ours:
            cell = cell.removeprefix(naming.bare(cell)).strip()
        return f"{cell} ({self.units_row[name]})".strip() if name in self.units_row else cell

    def quoted(self, name: str) -> str:
        """A column's heading in quotes, as a message gives it."""
        cell = self.cells[self.places[name]] if name in self.places else self.ignored.get(name, name)
        return f'"{" ".join(cell.split())[:60]}"'

    def unit_wanted(self, name: str) -> str:
        """The unit in which a column of decimals is held."""
        declared = (layout.units[name] for layout in self.layouts if name in layout.units)
        return next(declared, "MW" if self.decimals[name] == MW_PLACES else "$/MWh")

    @property
    def time_columns(self) -> list[str]:
        is_a_time = (*STAMPS, "operating_day", "hour_ending")
        return [name for name in self.places if name in is_a_time or name.endswith(("_utc", "_ept"))]

    @property
    def stated_zones(self) -> dict[str, StatedZone]:
        """The time zone that each time column's own heading names."""
        return {name: zone for name in self.time_columns if (zone := zone_in(self.own_words(name)))}

    @property
    def time_zone(self) -> str | None:
        """The zone of times that have no offset: the entry's, or else the one that a heading names."""
        stated = [
            zone.name
            for name, zone in self.stated_zones.items()
            if not name.endswith("_utc") and not (name.endswith("_ept") and zone.name == EASTERN_NAME)
        ]
        return self.entry.time_zone or next(iter(stated), None)

    @property
    def present(self) -> set[str]:
        return self.named.present

    @property
    def unknown(self) -> list[str]:
        """The headings that are nobody's that we know."""
        return [cell for cell in self.ignored.values() if not naming.exact_name(cell) and not naming.is_others(cell)]

    @property
    def periods(self) -> Periods | None:
        return self.named.periods if self.layouts[0].holds_one_value(self.present, True) else None

    @property
    def least_cells(self) -> int:
        """How many cells a row must have."""
        left_off = {*LABELS, *_HELP_WITH_TIME, *self.ignored}
        left_off.update(name for layout in self.layouts for name in layout.may_be_left_off)
        if periods := self.periods:
            only_in_autumn = [period for period in periods.columns if period.repeats or period.slot >= periods.in_a_day]
            left_off.update(f"period {period.place}" for period in only_in_autumn)
        return max((place for name, place in self.places.items() if name not in left_off), default=0) + 1


def as_entered(cells: Sequence[str], entry: FileEntry) -> list[str]:
    """The header as a `[[files]]` entry has it: renamed, without the columns to ignore, and with those it adds."""
    changes = {squeeze(old) or old: new for old, new in (*entry.rename, *((name, "") for name in entry.ignore))}
    changed = [changes.get(squeeze(cell) or cell.strip(), cell) for cell in cells] if changes else list(cells)
    return changed + [name for name, _ in entry.add]


def fitting(named: Named, known: tuple[Layout, ...]) -> list[Layout]:
    present, periods = named.present, named.periods is not None
    found = [layout for layout in known if not layout.lacks(present, periods)]
    if not present.isdisjoint((*STAMPS, "operating_day", "delivery_year")):
        # Rows that repeat a resource's details beside their own values are not the list of resources.
        found = [layout for layout in found if layout.name != "resources"]
    if layouts.BY_NAME["hourly rates"] in found:
        found = [layout for layout in found if layout.name != "rates"]
    if one_value := [layout for layout in found if layout.holds_one_value(present, periods)]:
        if named.periods and named.periods.lacking:
            return []
        # The hours hold one thing, and reserve MW must not pass for energy.
        if not present.isdisjoint(("locale", "service")):
            one_value = [layout for layout in one_value if layout.wide == AWARDS]
        return sorted(one_value, key=lambda layout: len(layout.needs))[-1:]
    return [layout for layout in found if layout.tables] or found[:1]


def _first_layouts_alone(found: list[Layout]) -> list[Layout]:
    if not any(layout.name in layouts.FIRST_LAYOUTS for layout in found):
        return found
    # PJM's reserve feed holds regulation's prices too.
    return [layout for layout in found if layout.name in (*layouts.FIRST_LAYOUTS, "regulation prices")]


def _refuse_lost_columns(wanted: set[str], present: set[str], unknown: Sequence[str]) -> None:
    """Extra columns are ignored, but not those that were plainly meant to be read."""
    if lost := sorted(present.intersection(QUANTITIES + AWARDS) - wanted):
        raise Unreadable(
            f"the column {lost[0]} would not be read: it needs a time and resource_id, and reserves need locale and "
            "service too. Add what is missing, or remove the column."
        )
    too_common = {*STAMPS, *POINTS, *_HELP_WITH_TIME, *LABELS, "use", "minutes", "operating_day", "hour_ending"}
    too_common.update(f"{name}_rt" for name in naming.SHARED_BY_MARKETS)
    too_common |= _LATER - {"version"} | {"market", "quantity"}
    absent = {squeeze(name): name for name in wanted - present - too_common}
    for cell in unknown:
        if "mw1" in wanted and re.fullmatch(r"(mw|bid)\d+", squeeze(cell)):
            raise Unreadable(f"the column {cell!r} is not one of the points mw1 to mw20 and bid1 to bid20. Remove it.")
        if close := get_close_matches(squeeze(cell), absent, 1, 0.82):
            raise Unreadable(
                f"the column {cell!r} is not known, but looks like {absent[close[0]]}. "
                f"Rename it to {absent[close[0]]}, or to something unlike it if it is not that.",
                suggested={"rename": {cell: absent[close[0]]}},
            )


def _refuse_doubles(named: Named, wanted: set[str], entry: FileEntry) -> None:
    for name in sorted(wanted & named.present - set(LABELS)):
        if (count := named.names.count(name)) > 1:
            by_entry = f" with what {FILE_NAME} renames and adds" if entry.rename or entry.add else ""
            raise Unreadable(f"the column {name} appears {count} times{by_entry}. Keep one, and rename the rest.")
    for cell in named.cells:
        # pandas writes the second of two columns of one name as `name.1`.
        if re.search(r"\.\d$", cell) and naming.exact_name(cell[:-2]) in wanted & named.present - set(LABELS):
            raise Unreadable(f"the columns {cell[:-2]} and {cell} are one name twice. Keep one, and rename the other.")


def _wanted(found: list[Layout], named: Named) -> tuple[set[str], dict[str, int]]:
    """The names to read, and the places of those that are decimals."""
    wanted = {name for layout in found for name in layout.columns}
    decimals = {name: places for layout in found for name, places in layout.decimals.items()}
    if any(layout.timed for layout in found):
        wanted.update(_HELP_WITH_TIME)
    if found[0].name.startswith("LMPs"):
        wanted.update(LABELS)
        wanted.update(f"{name}_rt" for name in naming.SHARED_BY_MARKETS if name not in LABELS)
    if found[0].holds_one_value(named.present, named.periods is not None):
        values = [f"period {period.place}" for period in named.periods.columns] if named.periods else [ONE_VALUE]
        wanted -= {*STAMPS, "hour_ending", "minutes"} if named.periods else set()
        wanted.update(("quantity", *values))
        decimals |= dict.fromkeys(values, MW_PLACES)
    for places in named.series.values():
        for name in wanted.intersection(places):
            wanted.add(f"series {places[name]}")
            decimals[f"series {places[name]}"] = decimals[name]
    return wanted, decimals


def _kept_place(name: str, cells: Sequence[str], entered: Sequence[str]) -> int:
    for header in (cells, entered[: len(cells)]):
        keys = [squeeze(cell) for cell in header]
        if squeeze(name) in keys:
            return keys.index(squeeze(name))
    raise Unreadable(f"{FILE_NAME} keeps rows by the column {name!r}, which the file lacks. Correct the entry.")


@lru_cache(maxsize=256)
def recognise(cells: tuple[str, ...], known: tuple[Layout, ...], entry: FileEntry = NO_ENTRY) -> Heading | None:
    entered = as_entered(cells, entry)
    named = name_columns(entered)
    if not fitting(named, known):
        named = name_columns(entered, leniently=True)
    all_found = fitting(named, known)
    found = _first_layouts_alone(all_found)
    if not found or not any(named.names[: len(cells)]):
        return None
    wanted, decimals = _wanted(found, named)
    _refuse_doubles(named, wanted, entry)
    places = {name: place for place, name in enumerate(named.names) if name and name in wanted}
    kept = {_kept_place(name, cells, entered): values for name, values in entry.keep}
    free = [place for place, cell in enumerate(entered) if cell.strip() and place not in places.values()]
    unknown = [entered[place].strip() for place in free if not named.names[place] and place not in kept]
    _refuse_lost_columns(wanted, named.present, unknown)

    ignored = {f"ignored {place}": entered[place].strip() for place in free}
    # PJM's large feeds have no column that could be mistaken, so there only a unit is looked for.
    is_own = any(table.feed is None or "status" in layout.optional for layout in found for table in layout.tables)
    for place in free:
        if (is_own and named.names[place] not in naming.OFFER_LIMITS) or naming.is_unit_column(entered[place]):
            places[f"ignored {place}"] = place
    places |= {f"kept {place}": place for place in kept}
    return Heading(
        tuple(found),
        cells,
        entry,
        named,
        {name: place for name, place in places.items() if place < len(cells)},
        {name: entry.add[place - len(cells)][1] for name, place in places.items() if place >= len(cells)},
        decimals,
        {f"kept {place}": values for place, values in kept.items()},
        ignored,
        tuple(layout.name for layout in all_found if layout not in found),
    )


def known_columns(cells: Sequence[str]) -> set[str]:
    """The cells that are a sign of a header."""
    names = map(naming.exact_name, cells[: limits.COLUMNS])
    return {name for name in names if name and name not in naming.UNUSED and name not in _EVERYDAY_WORDS}


def find_header(
    rows: Iterable[Sequence[str]], known: tuple[Layout, ...], entry: FileEntry = NO_ENTRY, most_rows: int | None = None
) -> tuple[int, Heading] | None:
    """The header's row number, from 1, looking past any title rows."""
    title: list[str] = []
    for number, cells in enumerate(islice(rows, most_rows or limits.TITLE_ROWS + 1), 1):
        if len(cells) > limits.COLUMNS:
            raise limits.over(f"{limits.COLUMNS:,} columns")
        filled = [cell[:200] for cell in cells if cell.strip()]
        if len(filled) > 1 and (heading := recognise(tuple(cells), known, entry)):
            return number, replace(heading, title=" ".join(title))
        names = known_columns(cells)
        if len(names) > 1 and not names.isdisjoint(STAMPS):
            # A faulty header, not a title: going on would pass over the rows beneath it.
            break
        title += filled
    return None
