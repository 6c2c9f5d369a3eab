"""Words the error for a file whose header fits no layout: what the file lacks, and an entry that may cure it.

Imports nothing heavy.
"""

import re
from collections.abc import Sequence
from contextlib import suppress

from pjm_settle_transforms.reading import layouts, limits
from pjm_settle_transforms.reading.header import finding
from pjm_settle_transforms.reading.header.column_names import UNUSED, NamedColumns
from pjm_settle_transforms.reading.header.statement_header import is_pjm_statement
from pjm_settle_transforms.reading.header.suggestions import suggested_entry
from pjm_settle_transforms.reading.layouts import STAMPS, Layout
from pjm_settle_transforms.reading.outcome.problems import NotAnInput, Unreadable
from pjm_settle_transforms.reading.settings.entries import FileEntry
from pjm_settle_transforms.reading.words.cell_words import kind_of
from pjm_settle_transforms.reading.words.column_words import words_in
from pjm_settle_transforms.reading.words.unit_words import units_in

Rows = Sequence[Sequence[str]]

# How many rows are searched for a header that stands too low to be read.
SEARCHED_ROWS = 2_000
_SAMPLE_ROWS = 20


def likely_header(rows: Rows) -> int | None:
    """Guesses the index of the header: the row with the most known columns, or else with the most words."""

    def likeness(n: int) -> tuple[bool, int, int]:
        known = len(finding.known_columns(rows[n]))
        words = sum(kind_of(cell) in ("text", "clock") for cell in rows[n][: limits.COLUMNS])
        return known > 2, words + known, -n

    best = max(range(min(len(rows), limits.TITLE_ROWS + 1)), key=likeness, default=None)
    return best if best is not None and likeness(best)[1] > 1 else None


def _nearest_layout(named: NamedColumns) -> Layout:
    """Guesses which layout the file was meant to have. With nothing to go by, it guesses quantities or LMPs."""
    present, periods = named.present, named.periods is not None
    is_timed = periods or not present.isdisjoint(STAMPS)

    def nearness(layout: Layout) -> float:
        shared = present.intersection(layout.columns)
        return (
            len(shared)
            - len(layout.unmet_needs(present, periods)) / 2
            - (is_timed and not layout.timed) * len(shared) / 2
        )

    nearest = max((each for each in layouts.INPUTS if not periods or each.wide or not each.tables), key=nearness)
    distinctive = present.intersection(nearest.columns) - {
        *STAMPS,
        "operating_day",
        "hour_ending",
        "minutes",
        "version",
    }
    has_mw = any(map(units_in, named.cells))
    # These columns stand in files of every kind, and a meter file may well have the price beside each reading.
    distinctive -= {"mw", "account", "zone", "status", "pnode_id", "market"}
    if has_mw and nearest.holds_lmps:
        distinctive = set()
    if not periods and distinctive:
        return nearest
    has_prices = not periods and not has_mw and any(re.search("lmp|price", key) for key in named.keys)
    return layouts.BY_NAME["LMPs" if has_prices else "quantities"]


def _nearest_statement(named: NamedColumns, samples: Rows, known: tuple[Layout, ...]) -> Layout:
    """Takes a file for a statement in detail if it has times of day or a column of hours."""
    has_clocks = any(kind_of(cell) in ("stamp", "clock") for row in samples for cell in row[: limits.COLUMNS])
    has_hours = any(words_in(cell) & {"hour", "hr", "he"} for cell in named.cells)
    is_timed = bool(has_clocks or has_hours or named.periods or named.present & {*STAMPS})
    return next(layout for layout in known if layout.timed == is_timed)


def _is_a_statement(headings: Sequence[str]) -> bool:
    with suppress(Unreadable):
        named = finding.name_for(headings, layouts.STATEMENTS, leniently=True)
        return bool(finding.fitting_layouts(named, layouts.STATEMENTS))
    return False


def _error_if_header_is_too_low(rows: Rows, known: tuple[Layout, ...], entry: FileEntry) -> Unreadable | None:
    below = [(n, row) for n, row in enumerate(rows[:SEARCHED_ROWS], 1) if n > limits.TITLE_ROWS + 1]
    for number, row in below:
        if len(row) > 2 and kind_of(row[0]) in ("text", "") and finding.find_header([row], known, entry):
            return Unreadable(
                f"the header is in row {number}, and the limit is {limits.TITLE_ROWS} rows above it. Delete some rows."
            )
    return None


def not_recognised(rows: Rows, known: tuple[Layout, ...], entry: FileEntry, name: str = "") -> Unreadable:
    """Makes the error for a file with these first rows. It names the nearest layout, and the
    columns that are missing.
    """
    header_index = likely_header(rows)
    cells = [cell[:200] for cell in rows[header_index][: limits.COLUMNS]] if header_index is not None else []
    headings, is_for_inputs = finding.with_entry_applied(cells, entry), known is layouts.INPUTS
    named = finding.name_for(headings, known, leniently=True)
    if is_for_inputs and (is_pjm_statement(rows) or _is_a_statement(headings)):
        return NotAnInput("a statement, which is for `reconcile`")
    if too_low := _error_if_header_is_too_low(rows, known, entry):
        return too_low
    samples = [] if header_index is None else rows[header_index + 1 : header_index + _SAMPLE_ROWS]
    nearest = _nearest_layout(named) if is_for_inputs else _nearest_statement(named, samples, known)
    suggested = None
    if header_index is not None:
        context = " ".join([name, *(cell for row in rows[:header_index] for cell in row)])
        keys = suggested_entry(named, nearest, samples, context)
        # The user's own entry stays in force, so its `keep` is not asked for again.
        suggested = {key: value for key, value in keys.items() if key != "keep" or not entry.keep} or None
    otherwise = ", or move the file away if it is not an input" if is_for_inputs else ""
    has_known_columns = named.periods or named.present - {*UNUSED, *dict(entry.add)}
    if not has_known_columns and not (suggested and "rename" in suggested) and (is_for_inputs or not cells):
        return Unreadable(
            f"not recognised: no header row names the columns of a known layout "
            f"({', '.join(layout.name for layout in known)}). Add the header{otherwise}.",
            suggested={"skip": True} if is_for_inputs else None,
        )
    lacking = [
        "datetime_beginning_utc or datetime_beginning_ept or operating_day with hour_ending"
        if need[0] == STAMPS[0]
        else " or ".join(need)
        for need in nearest.unmet_needs(named.present, named.periods is not None)
    ]
    lacking += named.periods.lacking[:4] if named.periods else []
    has = ", ".join(cell.strip()[:40] for cell in cells[:16] if cell.strip()) + (", ..." if len(cells) > 16 else "")
    fault = f"lacks the column {'; and '.join(lacking)}" if lacking else "has the columns of another layout too"
    return Unreadable(
        f"not recognised. The nearest layout is {nearest.name}, but the file {fault}. It has: {has}. "
        f"Rename or add what it lacks{otherwise}.",
        suggested=suggested,
    )
