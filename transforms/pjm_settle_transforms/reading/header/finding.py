"""Finds the header among a file's first rows, and tells its layouts and what to do with each column.

Imports nothing heavy.
"""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from difflib import get_close_matches
from functools import lru_cache
from itertools import islice

from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.reading import layouts, limits
from pjm_settle_transforms.reading.header import column_names
from pjm_settle_transforms.reading.header.column_names import Named, name_columns
from pjm_settle_transforms.reading.header.recognised import HELP_WITH_TIME, LABELS, Heading
from pjm_settle_transforms.reading.layouts import AWARDS, ONE_VALUE, POINTS, QUANTITIES, STAMPS, Layout
from pjm_settle_transforms.reading.outcome.problems import Unreadable
from pjm_settle_transforms.reading.settings.entries import FILE_NAME, FileEntry
from pjm_settle_transforms.reading.words.cell_words import squeeze
from pjm_settle_transforms.tables.declarations import MW_PLACES

NO_ENTRY = FileEntry()
# A sheet of notes may well have several of these.
_EVERYDAY_WORDS = ("zone", "region", "rate", "per", "class", "determinant", "participant", "adjusts", "quantity")
_LATER = {column.heading for table in INPUT_TABLES.values() for column in table.columns if column.added_later}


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
    too_common = {*STAMPS, *POINTS, *HELP_WITH_TIME, *LABELS, "use", "minutes", "operating_day", "hour_ending"}
    too_common.update(f"{name}_rt" for name in column_names.SHARED_BY_MARKETS)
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
        if re.search(r"\.\d$", cell) and column_names.exact_name(cell[:-2]) in wanted & named.present - set(LABELS):
            raise Unreadable(f"the columns {cell[:-2]} and {cell} are one name twice. Keep one, and rename the other.")


def _wanted(found: list[Layout], named: Named) -> tuple[set[str], dict[str, int]]:
    """The names to read, and the places of those that are decimals."""
    wanted = {name for layout in found for name in layout.columns}
    decimals = {name: places for layout in found for name, places in layout.decimals.items()}
    if any(layout.timed for layout in found):
        wanted.update(HELP_WITH_TIME)
    if found[0].name.startswith("LMPs"):
        wanted.update(LABELS)
        wanted.update(f"{name}_rt" for name in column_names.SHARED_BY_MARKETS if name not in LABELS)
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
        if (is_own and named.names[place] not in column_names.OFFER_LIMITS) or column_names.is_unit_column(
            entered[place]
        ):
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
    names = map(column_names.exact_name, cells[: limits.COLUMNS])
    return {name for name in names if name and name not in column_names.UNUSED and name not in _EVERYDAY_WORDS}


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
