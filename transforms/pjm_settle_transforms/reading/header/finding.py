"""Finds the header among a file's first rows, and matches it to layouts. Imports nothing heavy."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from difflib import get_close_matches
from functools import lru_cache
from itertools import islice

from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.reading import layouts, limits
from pjm_settle_transforms.reading.header import column_names
from pjm_settle_transforms.reading.header.column_keys import (
    ColumnKey,
    FilterColumn,
    IgnoredColumn,
    PeriodColumn,
    SeriesColumn,
)
from pjm_settle_transforms.reading.header.column_names import NamedColumns, name_columns
from pjm_settle_transforms.reading.header.recognised import HELP_WITH_TIME, NODE_LABELS, Header
from pjm_settle_transforms.reading.header.statement_columns import name_statement_columns
from pjm_settle_transforms.reading.layouts import AWARDS, ONE_VALUE, POINTS, QUANTITIES, STAMPS, Layout
from pjm_settle_transforms.reading.outcome.problems import Unreadable
from pjm_settle_transforms.reading.settings.entries import FILE_NAME, FileEntry
from pjm_settle_transforms.reading.words.cell_words import squeeze

NO_ENTRY = FileEntry()
# These names of ours are no sign of a header, because a sheet of notes may well have several of them.
_EVERYDAY_WORDS = ("zone", "region", "rate", "per", "class", "determinant", "participant", "adjusts", "quantity")
_ABOUT_TIME = re.compile("timezone|^tz|offset|hourending|^he$|duration|length|step|min|interval")
_ADDED_LATER = {column.heading for table in INPUT_TABLES.values() for column in table.columns if column.added_later}


def with_entry_applied(cells: Sequence[str], entry: FileEntry) -> list[str]:
    """Applies a `[[files]]` entry to the headings: renames some, blanks the ignored, and appends the added."""
    changes = {squeeze(old) or old: new for old, new in (*entry.rename, *((name, "") for name in entry.ignore))}
    changed = [changes.get(squeeze(cell) or cell.strip(), cell) for cell in cells] if changes else list(cells)
    return changed + [name for name, _ in entry.add]


def name_for(headings: Sequence[str], known: tuple[Layout, ...], leniently: bool) -> NamedColumns:
    """Names the columns as those of a statement or of an input, whichever the `known` layouts are for."""
    if known[0].is_a_statement:
        return name_statement_columns(headings, known[0].line_items)
    return name_columns(headings, leniently)


def fitting_layouts(named: NamedColumns, known: tuple[Layout, ...]) -> list[Layout]:
    """Lists the layouts whose needs these columns meet, without the layouts that fit only by accident."""
    present, periods = named.present, named.periods is not None
    found = [layout for layout in known if not layout.unmet_needs(present, periods)]
    if not present.isdisjoint((*STAMPS, "operating_day", "delivery_year")):
        # Rows that repeat a resource's details beside their own values are not the list of resources.
        found = [layout for layout in found if layout.name != "resources"]
    if layouts.BY_NAME["hourly rates"] in found:
        found = [layout for layout in found if layout.name != "rates"]
    if with_unnamed_values := [layout for layout in found if layout.takes_unnamed_values(present, periods)]:
        if named.periods and named.periods.lacking:
            return []
        # Such a file is read as one layout only, and reserve MW must not be taken for energy.
        if not present.isdisjoint(("locale", "service")):
            with_unnamed_values = [layout for layout in with_unnamed_values if layout.wide == AWARDS]
        return sorted(with_unnamed_values, key=lambda layout: len(layout.needs))[-1:]
    return [layout for layout in found if layout.tables] or found[:1]


def _fits_without_later_values(named: NamedColumns, known: tuple[Layout, ...]) -> bool:
    """Whether a layout fits by its first columns. If none does, `Usage` beside `telemetry_mw` may be the meter."""
    earlier = replace(named, names=[None if name in layouts.LATER_VALUES else name for name in named.names])
    return bool(fitting_layouts(earlier, known))


def _first_layouts_alone(found: list[Layout], named: NamedColumns) -> list[Layout]:
    """Drops the other layouts if any of `layouts.FIRST_LAYOUTS` fits. One that fits by a later value yields."""
    earlier = named.present - layouts.LATER_VALUES
    found = [layout for layout in found if not layout.unmet_needs(earlier, named.periods is not None)] or found
    if not any(layout.name in layouts.FIRST_LAYOUTS for layout in found):
        return found
    # PJM's reserve feed holds regulation's prices too.
    return [layout for layout in found if layout.name in (*layouts.FIRST_LAYOUTS, "regulation prices")]


def _refuse_lost_columns(wanted: set[str], present: set[str], unknown: Sequence[str]) -> None:
    """Refuses a column that would be ignored although it was plainly meant to be read, such as a misspelt one."""
    if lost := sorted(present.intersection(QUANTITIES + AWARDS) - wanted):
        raise Unreadable(
            f"the column {lost[0]} would not be read: it needs a time and resource_id, and reserves need locale and "
            "service too. Add what is missing, or remove the column."
        )
    # Many innocent headings look like these names, so a likeness to them means nothing.
    too_common = {*STAMPS, *POINTS, *HELP_WITH_TIME, *NODE_LABELS, "use", "minutes", "operating_day", "hour_ending"}
    too_common.update(f"{name}_rt" for name in column_names.SHARED_BY_MARKETS)
    too_common |= _ADDED_LATER - {"version"} | {"market", "quantity", "price", "mwh", "month"} | layouts.LATER_VALUES
    absent = {squeeze(name): name for name in wanted - present - too_common}
    for cell in unknown:
        if "mw1" in wanted and re.fullmatch(r"(mw|bid)\d+", squeeze(cell)):
            raise Unreadable(f"the column {cell!r} is not one of the points mw1 to mw20 and bid1 to bid20. Remove it.")
        if close := get_close_matches(squeeze(cell), absent, 1, 0.82):
            raise Unreadable(
                f"the column {cell!r} is not known, but looks like {absent[close[0]]}. "
                f"Rename it to {absent[close[0]]}, or to a clearly different name if it holds something else.",
                suggested={"rename": {cell: absent[close[0]]}},
            )


def _refuse_doubles(named: NamedColumns, wanted: set[str], entry: FileEntry) -> None:
    """Refuses a header in which a wanted column appears more than once."""
    for name in sorted(wanted & named.present - set(NODE_LABELS)):
        if (count := named.names.count(name)) > 1:
            by_entry = f" with what {FILE_NAME} renames and adds" if entry.rename or entry.add else ""
            raise Unreadable(f"the column {name} appears {count} times{by_entry}. Keep one, and rename the rest.")
    for cell in named.cells:
        # pandas writes the second of two columns of one name as `name.1`.
        if re.search(r"\.\d$", cell) and column_names.exact_name(cell[:-2]) in wanted & named.present - set(
            NODE_LABELS
        ):
            raise Unreadable(f"the columns {cell[:-2]} and {cell} have the same name. Rename one of the two.")


def _wanted_columns(found: list[Layout], named: NamedColumns) -> tuple[set[ColumnKey], dict[ColumnKey, int]]:
    """Returns the columns that these layouts read, and the decimal places of the columns that hold decimals."""
    wanted: set[ColumnKey] = {name for layout in found for name in layout.columns}
    decimals: dict[ColumnKey, int] = {name: places for layout in found for name, places in layout.decimals.items()}
    if any(layout.timed for layout in found):
        wanted.update(HELP_WITH_TIME)
    if found[0].holds_lmps:
        wanted.update(NODE_LABELS)
        wanted.update(f"{name}_rt" for name in column_names.SHARED_BY_MARKETS if name not in NODE_LABELS)
    if found[0].takes_unnamed_values(named.present, named.periods is not None):
        values: list[ColumnKey] = [ONE_VALUE]
        if named.periods:
            values = [PeriodColumn(period.place) for period in named.periods.columns]
            wanted -= {*STAMPS, "hour_ending", "minutes"}
        wanted.update(("quantity", *values))
        decimals |= dict.fromkeys(values, decimals[found[0].wide[0]])
    for places in named.series.values():
        for name, place in places.items():
            if name in wanted:
                wanted.add(SeriesColumn(place))
                decimals[SeriesColumn(place)] = decimals[name]
    return wanted, decimals


def _filter_place(name: str, cells: Sequence[str], renamed: Sequence[str]) -> int:
    """Finds the column that an entry's `keep` names, by the file's own heading or by its new name."""
    for header in (cells, renamed[: len(cells)]):
        keys = [squeeze(cell) for cell in header]
        if squeeze(name) in keys:
            return keys.index(squeeze(name))
    raise Unreadable(f"{FILE_NAME} keeps rows by the column {name!r}, which the file lacks. Correct the entry.")


def _worth_reading(unused: list[int], found: list[Layout], named: NamedColumns) -> list[int]:
    """Chooses which unused columns to read all the same, in case they give a unit or cast doubt on the rows."""
    if found[0].is_a_statement:
        # A statement may be large, and only what it says about time is checked.
        return [place for place in unused if found[0].timed and _ABOUT_TIME.search(named.keys[place])]
    # PJM's large feeds have no column that could be mistaken for another, so only a column of units is read there.
    reads_all = any(table.feed is None or "status" in layout.optional for layout in found for table in layout.tables)
    return [
        place
        for place in unused
        if (reads_all and named.names[place] not in column_names.OFFER_LIMITS)
        or column_names.is_unit_column(named.cells[place])
    ]


@lru_cache(maxsize=256)
def recognise(cells: tuple[str, ...], known: tuple[Layout, ...], entry: FileEntry = NO_ENTRY) -> Header | None:
    """Reads one row as a header. Returns None if the row fits none of the `known` layouts."""
    headings = with_entry_applied(cells, entry)
    named = name_for(headings, known, leniently=False)
    if not _fits_without_later_values(named, known):
        leniently = name_for(headings, known, leniently=True)
        named = named if fitting_layouts(named, known) and not fitting_layouts(leniently, known) else leniently
    all_found = fitting_layouts(named, known)
    found = _first_layouts_alone(all_found, named)
    if not found or not any(named.names[: len(cells)]):
        return None

    wanted, decimals = _wanted_columns(found, named)
    wanted_names = {column for column in wanted if isinstance(column, str)}
    _refuse_doubles(named, wanted_names, entry)
    places: dict[ColumnKey, int] = {name: place for place, name in enumerate(named.names) if name and name in wanted}
    filters = {FilterColumn(_filter_place(name, cells, headings)): values for name, values in entry.keep}
    unused = [place for place, heading in enumerate(headings) if heading.strip() and place not in places.values()]
    unknown = [place for place in unused if not named.names[place] and FilterColumn(place) not in filters]
    _refuse_lost_columns(wanted_names, named.present, [headings[place].strip() for place in unknown])

    places.update((IgnoredColumn(place), place) for place in _worth_reading(unused, found, named))
    places.update((column, column.place) for column in filters)
    return Header(
        layouts=tuple(found),
        cells=cells,
        entry=entry,
        named=named,
        # The columns that the entry adds stand after the file's own.
        places={column: place for column, place in places.items() if place < len(cells)},
        added={column: entry.add[place - len(cells)][1] for column, place in places.items() if place >= len(cells)},
        decimals=decimals,
        filters=filters,
        ignored={IgnoredColumn(place): headings[place].strip() for place in unused},
        other_layouts=tuple(layout.name for layout in all_found if layout not in found),
    )


def known_columns(cells: Sequence[str]) -> set[str]:
    """Returns our names for the cells that suggest that their row is a header."""
    names = map(column_names.exact_name, cells[: limits.COLUMNS])
    return {name for name in names if name and name not in column_names.UNUSED and name not in _EVERYDAY_WORDS}


def find_header(
    rows: Iterable[Sequence[str]], known: tuple[Layout, ...], entry: FileEntry = NO_ENTRY, most_rows: int | None = None
) -> tuple[int, Header] | None:
    """Finds the header below any title rows. Returns its row number, counted from 1, and the header itself."""
    title: list[str] = []
    for number, cells in enumerate(islice(rows, most_rows or limits.TITLE_ROWS + 1), 1):
        if len(cells) > limits.COLUMNS:
            raise limits.over(f"{limits.COLUMNS:,} columns")
        filled = [cell[:200] for cell in cells if cell.strip()]
        if len(filled) > 1 and (header := recognise(tuple(cells), known, entry)):
            return number, replace(header, title=" ".join(title))
        names = known_columns(cells)
        if len(names) > 1 and not names.isdisjoint(STAMPS):
            # This row is a faulty header and not a title. Searching further would skip the data beneath it.
            break
        title += filled
    return None
