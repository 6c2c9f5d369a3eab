"""What to say of a file whose header fits no layout: what it lacks, and the entry that would most likely read it.

Imports nothing heavy.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any, NamedTuple

from pjm_settle_transforms.reading.common import layouts, limits
from pjm_settle_transforms.reading.common.layouts import STAMPS, Layout
from pjm_settle_transforms.reading.common.results import NotAnInput, Unreadable
from pjm_settle_transforms.reading.common.settings import FileEntry
from pjm_settle_transforms.reading.header import headings
from pjm_settle_transforms.reading.header.naming import UNUSED, Named, name_columns
from pjm_settle_transforms.reading.header.suggestions import suggested_entry
from pjm_settle_transforms.reading.statements.pjm_statements import is_pjm_statement
from pjm_settle_transforms.reading.words import stamps
from pjm_settle_transforms.reading.words.cell_kinds import kind_of
from pjm_settle_transforms.reading.words.unit_words import units_in

Rows = Sequence[Sequence[str]]

# How far down to look, to say that a header is there but too low.
SEARCHED_ROWS = 2_000
_SAMPLE_ROWS = 20


def likely_header(rows: Rows) -> int | None:
    """The index of the row with the most columns that are known, or else the most words."""

    def likeness(n: int) -> tuple[bool, int, int]:
        known = len(headings.known_columns(rows[n]))
        words = sum(kind_of(cell) in ("text", "clock") for cell in rows[n][: limits.COLUMNS])
        return known > 2, words + known, -n

    best = max(range(min(len(rows), limits.TITLE_ROWS + 1)), key=likeness, default=None)
    return best if best is not None and likeness(best)[1] > 1 else None


def _nearest(named: Named, known: tuple[Layout, ...]) -> Layout:
    present, periods = named.present, named.periods is not None
    is_timed = periods or not present.isdisjoint(STAMPS)

    def nearness(layout: Layout) -> float:
        shared = present.intersection(layout.columns)
        return len(shared) - len(layout.lacks(present, periods)) / 2 - (is_timed and not layout.timed) * len(shared) / 2

    nearest = max((layout for layout in known if not periods or layout.wide or not layout.tables), key=nearness)
    telling = present.intersection(nearest.columns) - {*STAMPS, "operating_day", "hour_ending", "minutes", "version"}
    has_mw = any(map(units_in, named.cells))
    # These columns stand in files of every kind, and a meter file may well have the price beside each reading.
    telling -= {"mw", "account", "zone", "status", "pnode_id", "market"}
    if has_mw and nearest.name.startswith("LMPs"):
        telling = set()
    if known is not layouts.INPUTS or (not periods and telling):
        return nearest
    has_prices = not periods and not has_mw and any(re.search("lmp|price", key) for key in named.keys)
    return layouts.BY_NAME["LMPs" if has_prices else "quantities"]


def _merged(entry: FileEntry, more: dict[str, Any]) -> dict[str, Any] | None:
    """An entry that is already there stays, so only what it lacks is suggested."""
    if entry.keep:
        more.pop("keep", None)
    return more or None


def _too_low(rows: Rows, known: tuple[Layout, ...], entry: FileEntry) -> Unreadable | None:
    below = [(n, row) for n, row in enumerate(rows[:SEARCHED_ROWS], 1) if n > limits.TITLE_ROWS + 1]
    for number, row in below:
        if len(row) > 2 and kind_of(row[0]) in ("text", "") and headings.find_header([row], known, entry):
            return Unreadable(
                f"the header is in row {number}, and the limit is {limits.TITLE_ROWS} rows above it. Remove some."
            )
    return None


def not_recognised(rows: Rows, known: tuple[Layout, ...], entry: FileEntry, name: str = "") -> Unreadable:
    """Names the nearest layout to the likeliest header among a file's first rows, and what it lacks."""
    at = likely_header(rows)
    cells = [cell[:200] for cell in rows[at][: limits.COLUMNS]] if at is not None else []
    named = name_columns(headings.as_entered(cells, entry), leniently=True)
    if known is layouts.INPUTS and (is_pjm_statement(rows) or headings.fitting(named, layouts.STATEMENTS)):
        return NotAnInput("a statement, which is for `reconcile`")
    if too_low := _too_low(rows, known, entry):
        return too_low
    nearest = _nearest(named, known)
    suggested = None
    if known is layouts.INPUTS and at is not None:
        context = " ".join([name, *(cell for row in rows[:at] for cell in row)])
        suggested = _merged(entry, suggested_entry(named, nearest, rows[at + 1 : at + _SAMPLE_ROWS], context))
    if not named.present - {*UNUSED, *dict(entry.add)} and not (suggested and "rename" in suggested):
        return Unreadable(
            f"not recognised: no header row names the columns of a known layout "
            f"({', '.join(layout.name for layout in known)}). Add the header, or move the file away if it is not an "
            "input.",
            suggested={"skip": True} if known is layouts.INPUTS else None,
        )
    lacking = [
        "datetime_beginning_utc or datetime_beginning_ept or operating_day with hour_ending"
        if need[0] == STAMPS[0]
        else " or ".join(need)
        for need in nearest.lacks(named.present, named.periods is not None)
    ]
    lacking += named.periods.lacking[:4] if named.periods else []
    has = ", ".join(cell.strip()[:40] for cell in cells[:16] if cell.strip()) + (", ..." if len(cells) > 16 else "")
    fault = f"lacks the column {'; and '.join(lacking)}" if lacking else "has the columns of another layout too"
    return Unreadable(
        f"not recognised. The nearest layout is {nearest.name}, but the file {fault}. It has: {has}. "
        "Rename or add what it lacks, or move the file away if it is not an input.",
        suggested=suggested,
    )


class _Stamp(NamedTuple):
    day: int
    seconds: float
    # It has a time of day, or its row has one or holds a whole day's values.
    is_timed: bool


def _stamps_beside_numbers(rows: Rows) -> list[list[_Stamp]]:
    """Column by column."""
    columns: dict[int, list[_Stamp]] = defaultdict(list)
    for row in rows:
        kinds = [kind_of(cell) for cell in row[: limits.COLUMNS]]
        numbers = kinds.count("number")
        for place, kind in enumerate(kinds):
            if numbers and kind in ("stamp", "date"):
                day, clock = stamps.parse_stamp(row[place].strip())
                is_timed = kind == "stamp" or "clock" in kinds or numbers >= 23
                # Only a whole stamp at midnight may be the end of the day before.
                seconds = clock.seconds if "clock" not in kinds and numbers < 23 else 1
                columns[place].append(_Stamp(day.month_first or day.day_first or 0, seconds, is_timed))
    return list(columns.values())


def days_with_times(rows: Rows) -> list[str]:
    """If some rows look like a table of times and numbers, the days that they have times on."""
    days: set[int] = set()
    for column in _stamps_beside_numbers(rows):
        counts = Counter(stamp.day for stamp in column)
        timed = {stamp.day for stamp in column if stamp.is_timed}
        past_midnight = {stamp.day for stamp in column if stamp.seconds > 0}
        # A list of dates is no table of times, unless each comes again for every hour.
        days.update(day for day, count in counts.items() if count >= 12)
        days.update(day for day in timed if day in past_midnight or day - 1 not in past_midnight)
    return [str(stamps.as_date(day)) for day in sorted(days)]
