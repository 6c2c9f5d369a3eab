"""Looks at the columns that no layout uses, and marks the rows whose amounts such a column might change.

Each note continues a sentence that begins with the file's name.
"""

import re
from difflib import SequenceMatcher

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.reading import keywords
from pjm_settle_transforms.reading.building import flag_columns
from pjm_settle_transforms.reading.building.auction_periods import check_auction_period
from pjm_settle_transforms.reading.cells.columns import TextColumn
from pjm_settle_transforms.reading.cells.frame import Frame
from pjm_settle_transforms.reading.header.column_keys import ColumnKey, IgnoredColumn
from pjm_settle_transforms.reading.header.column_names import exact_name
from pjm_settle_transforms.reading.layouts import BY_NAME, STAMPS
from pjm_settle_transforms.reading.times.row_times import series_codes
from pjm_settle_transforms.reading.times.timed_rows import TimedRows
from pjm_settle_transforms.reading.words import column_words
from pjm_settle_transforms.reading.words.cell_words import NO_VALUE, YES_OR_NO, is_number, squeeze
from pjm_settle_transforms.reading.words.column_words import words_in
from pjm_settle_transforms.reading.words.unit_words import EXPONENTS, price_unit_in, unit_in_heading, unit_of
from pjm_settle_transforms.tables.declarations import MW_PLACES, Column, InputTable, Mark

# Words that too many headings have for them to point to one column.
_COMMON_WORDS = {"id", "day", "first", "last", "type", "pnode", "mw", "no", "per", "number", "state", "avg", "load"}
# For a word in one of our column names, the other words that people use for it.
_SAME_MEANING = {
    "price": "rate cost mcp rcp strike dollars usd",
    "rate": "price penalty",
    "start": "startup",
    "zone": "area territory",
    "losses": "loss gross",
    "trade": "side buysell",
}
_PEAK_BLOCKS = {"peak", "5x16", "7x8", "2x16", "wrap"}
_ALL_HOURS = {"atc", "rtc", "7x24", "24x7", "24h", "flat", "base", "baseload", "allhours"}
_SHAPE_WORDS = {"hours", "peak", "shape", "block", "tou"}
_MOST_UNITS = 10
_SAMPLED_ROWS = 2_000


def ignored_headings(frame: Frame) -> dict[ColumnKey, str]:
    """Returns the heading of each column that no layout uses, and that neither gave a unit nor chose the rows."""
    used = {*frame.unit_columns, *frame.price_unit_columns}
    used.update(IgnoredColumn(column.place) for column in frame.header.filters)
    return {key: heading for key, heading in frame.header.ignored.items() if key not in used}


def _unused_columns(frame: Frame) -> dict[ColumnKey, str]:
    """Returns the heading of each column that was read and not used.

    A column of another layout that the header fits is left out, because the file gets a warning for that layout.
    """
    header = frame.header
    elsewhere = {name for layout in header.other_layouts for name in BY_NAME[layout].columns}
    return {
        key: heading
        for key, heading in ignored_headings(frame).items()
        if key in frame.texts and exact_name(heading) not in elsewhere
    }


def _is_named_like(heading: str, column: Column) -> bool:
    """Whether a heading may be a misspelling of this column, or another word for it."""
    own = words_in(column.heading) - _COMMON_WORDS
    own |= {other for word in own for other in _SAME_MEANING.get(word, "").split()}
    is_misspelt = SequenceMatcher(None, squeeze(heading), squeeze(column.heading)).ratio() > 0.8
    if words_in(heading) & {"round", "year", "date", "id", "number"} and column.kind == "decimal":
        return False
    return is_misspelt or bool(own & words_in(heading)) or ("price" in own and "$" in heading)


def _is_not_zero(text: str) -> bool:
    return is_number(text) and any(digit in text for digit in "123456789")


def _would_change(heading: str, cells: TextColumn, column: Column, table: InputTable) -> np.ndarray | None:
    """Finds the rows that an ignored column would change if it were this optional column. Returns
    None if it cannot be.
    """
    is_named_like = _is_named_like(heading, column)
    if column.kind == "choice" and column.default:
        spell = keywords.spelling(column)
        assert spell

        def is_another_choice(text: str) -> bool:
            key = squeeze(text)
            if word := spell(key):
                return word != column.default
            if column.name != "hours" or not key or key in _ALL_HOURS or is_number(text):
                return False
            return key in _PEAK_BLOCKS or bool(words_in(heading) & _SHAPE_WORDS)

        return cells.where(is_another_choice)
    if not is_named_like:
        return None
    if column.kind == "decimal":
        return cells.where(_is_not_zero)
    if column.kind == "flag":
        return cells.where(lambda text: YES_OR_NO.get(text.lower(), column.default) != column.default)
    # Other text changes amounts only if it tells rows apart, as a rate's zone does. A lost meter_id needs no mark,
    # because the rows of two meters then clash.
    if column.kind == "day" or (column.name in table.key and column.name != "meter_id"):
        return cells.where(lambda text: text and text.lower() not in NO_VALUE)
    return None


def _looks_like_a_quantity(heading: str, frame: Frame) -> bool:
    # A row of periods often has their total beside them.
    is_a_sum = words_in(heading) & {"sum", "daily"} or (frame.header.periods and "total" in heading.lower())
    return column_words.names_a_flow(heading) and not is_a_sum


def _repeats_the_mw(cells: TextColumn, heading: str, mw: pa.Array, rows: TimedRows | None) -> bool:
    """Whether an unused column holds the MW that were read, in the unit that its heading gives."""
    unit = unit_in_heading(heading)
    if unit not in EXPONENTS:
        return False
    sample = np.linspace(0, len(mw) - 1, min(len(mw), _SAMPLED_ROWS)).astype(np.intp)
    try:
        theirs = np.array([float(cells.values[code].replace(",", "") or "nan") for code in cells.codes[sample]])
    except ValueError:
        return False
    theirs *= 10.0 ** EXPONENTS[unit] * (60 / rows.minutes[sample] if rows and unit.endswith("h") else 1)
    ours = mw.fill_null(0).to_numpy()[sample] / 10**MW_PLACES
    return bool(np.allclose(theirs, ours, rtol=0.001, atol=0.01) and ours.any())


def _mark_unused(frame: Frame, key: ColumnKey, where: np.ndarray | None, what: str) -> None:
    """Marks rows because of an unused column. `what` says what the column may be."""
    if where is not None and where.any():
        note = f"has a column {frame.header.quoted(key)} that was not used, and {what}"
        frame.remarks.mark(where, Mark.IGNORED_COLUMN, note)


def _mark_defaults(frame: Frame, table: InputTable, unused: dict[ColumnKey, str]) -> None:
    """Marks the rows in which an optional column took its default, while an unused column may be that very column."""
    optional = [column for column in table.columns if not column.is_required and column not in table.values]
    absent = [column for column in optional if column.heading not in frame]
    has_version = any(column.name == "version" for column in table.columns)
    for key, heading in unused.items():
        cells = frame.texts[key]
        for column in absent:
            # A lost version needs no mark, because a correction then clashes with the row that it corrects.
            if column.name != "version":
                _mark_unused(frame, key, _would_change(heading, cells, column, table), f"may be {column.heading}")
        # But in a table without times, a correction may change the dates or hours, and then there is no clash.
        is_a_version = squeeze(heading) in ("version", "revision", "rev", "amendment") and len(set(cells.values)) > 1
        if is_a_version and not table.step:
            what = "may be version" if has_version else "may say that one row replaces another"
            _mark_unused(frame, key, np.ones(len(frame), bool), what)


def _mark_quantities(frame: Frame, unused: dict[ColumnKey, str], mw: pa.Array, rows: TimedRows | None) -> None:
    """Marks the rows that have a value in an unused column that looks like further MW."""
    for key, heading in unused.items():
        cells = frame.texts[key]
        if _looks_like_a_quantity(heading, frame) and not _repeats_the_mw(cells, heading, mw, rows):
            _mark_unused(frame, key, cells.where(_is_not_zero), "looks like MW")


def _mark_units(frame: Frame, table: InputTable, unused: dict[ColumnKey, str], rows: TimedRows | None) -> None:
    """Marks the rows in which an unused column names another unit than the MW or the price were read in."""
    prices = [column for column in table.columns if column.unit.startswith("$/") and column.heading in frame]

    def is_another_price_unit(text: str) -> bool:
        unit = price_unit_in(text) if len(text) < 24 else None
        wanted = {"$/", "$/MW", *(column.unit for column in prices)}
        is_given_per = "per" in frame and unit is not None and unit.per in ("MW-day", "MW-year")
        return unit is not None and (unit.exponent != 0 or not (f"$/{unit.per}" in wanted or is_given_per))

    for key in unused:
        cells = frame.texts[key]
        if len(cells.values) > _MOST_UNITS:
            continue
        if prices:
            _mark_unused(frame, key, cells.where(is_another_price_unit), "may be the unit of a price")
        said = cells.recode(lambda text: unit_of(text) if len(text) > 2 or text in ("kW", "Wh") else "")
        if frame.remarks.unit == "MW" and "" not in said.values:
            differs = said.where(lambda unit: EXPONENTS.get(unit, 0) != 0)
            if rows:
                differs |= said.equals("MWh") & (rows.minutes < 60)
            _mark_unused(frame, key, differs, "may be the unit of the MW")


def _mark_collapsed(frame: Frame, mw: pa.Array, stamps: np.ndarray | None, unused: dict[ColumnKey, str]) -> None:
    """Marks the rows that differ only in an unused column. They count once, although they may be separate rows."""
    values = mw.fill_null(0).to_numpy()
    times = (*STAMPS, "hour_ending", "operating_day", "date_of_time") if stamps is not None else ()
    read = [key for key in frame.texts if isinstance(key, str) and key not in times]
    numbers = [values, *(column.values for column in frame.numbers.values()), *([] if stamps is None else [stamps])]
    keys = [*read, *(pa.array(column).dictionary_encode().indices.to_numpy() for column in numbers)]
    groups = series_codes(frame, keys)
    if not len(groups) or groups.max() + 1 == len(groups):
        return
    any_row = np.zeros(int(groups.max()) + 1, np.intp)
    any_row[groups] = np.arange(len(groups))
    for key, heading in unused.items():
        # A row's number, as pandas writes it, says nothing of the row.
        if not re.fullmatch(r"unnamed\d+|index|indexlevel\d", squeeze(heading)):
            codes = frame.texts[key].recode(str).codes
            differ = np.isin(groups, groups[codes != codes[any_row[groups]]])
            note = f"has rows that differ only in the column {frame.header.quoted(key)}, and count once"
            frame.remarks.mark(differ & (values != 0), Mark.COLLAPSED, note)


def mark_rows(frame: Frame, table: InputTable, columns: dict[str, pa.Array], rows: TimedRows | None = None) -> None:
    """Marks a table's rows by everything that their file says beside them. `columns` are the table's own, as read."""
    if not len(frame):
        return
    unused, holds_own_mw = _unused_columns(frame), table.feed is None and "mw" in columns
    _mark_defaults(frame, table, unused)
    _mark_units(frame, table, unused, rows)
    if table.value and table.column(table.value).unit == "MW" and not table.position:
        _mark_quantities(frame, unused, columns.get("mw", columns[table.value]), rows)
    if rows and holds_own_mw:
        flag_columns.mark_flags(rows, columns["mw"], [*unused, *frame.unit_columns])
    if table.feed is None:
        flag_columns.mark_voided(frame, unused)
    if holds_own_mw and unused:
        _mark_collapsed(frame, columns["mw"], rows.stamps if rows else None, unused)
    if table.name == "ftrs":
        for key in frame.texts:
            if key == "period_type" or squeeze(unused.get(key, "")) == "periodtype":
                check_auction_period(frame, key, columns)
