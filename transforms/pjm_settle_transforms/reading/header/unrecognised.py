"""What to say of a file whose header fits no layout: what it lacks, and the entry that would most likely read it.

Imports nothing heavy.
"""

import re
from collections.abc import Sequence
from typing import Any

from pjm_settle_transforms.reading import layouts, limits
from pjm_settle_transforms.reading.header import finding
from pjm_settle_transforms.reading.header.column_names import UNUSED, Named, name_columns
from pjm_settle_transforms.reading.header.statement_header import is_pjm_statement
from pjm_settle_transforms.reading.header.suggestions import suggested_entry
from pjm_settle_transforms.reading.layouts import STAMPS, Layout
from pjm_settle_transforms.reading.outcome.problems import NotAnInput, Unreadable
from pjm_settle_transforms.reading.settings.entries import FileEntry
from pjm_settle_transforms.reading.words.cell_words import kind_of
from pjm_settle_transforms.reading.words.unit_words import units_in

Rows = Sequence[Sequence[str]]

# How far down to look, to say that a header is there but too low.
SEARCHED_ROWS = 2_000
_SAMPLE_ROWS = 20


def likely_header(rows: Rows) -> int | None:
    """The index of the row with the most columns that are known, or else the most words."""

    def likeness(n: int) -> tuple[bool, int, int]:
        known = len(finding.known_columns(rows[n]))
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
        if len(row) > 2 and kind_of(row[0]) in ("text", "") and finding.find_header([row], known, entry):
            return Unreadable(
                f"the header is in row {number}, and the limit is {limits.TITLE_ROWS} rows above it. Remove some."
            )
    return None


def not_recognised(rows: Rows, known: tuple[Layout, ...], entry: FileEntry, name: str = "") -> Unreadable:
    """Names the nearest layout to the likeliest header among a file's first rows, and what it lacks."""
    at = likely_header(rows)
    cells = [cell[:200] for cell in rows[at][: limits.COLUMNS]] if at is not None else []
    named = name_columns(finding.as_entered(cells, entry), leniently=True)
    if known is layouts.INPUTS and (is_pjm_statement(rows) or finding.fitting(named, layouts.STATEMENTS)):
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
