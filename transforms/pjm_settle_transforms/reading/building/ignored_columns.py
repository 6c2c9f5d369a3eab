"""Looks at the columns that no layout uses, and marks the rows whose money one of them might change.

Each note continues a sentence that begins with the file's name.
"""

import re
from difflib import SequenceMatcher

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.reading import keywords
from pjm_settle_transforms.reading.building import flag_columns
from pjm_settle_transforms.reading.building.auction_periods import check_auction_period
from pjm_settle_transforms.reading.cells.columns import Coded
from pjm_settle_transforms.reading.cells.frame import Frame
from pjm_settle_transforms.reading.header.column_names import exact_name
from pjm_settle_transforms.reading.layouts import BY_NAME, STAMPS
from pjm_settle_transforms.reading.times.row_times import series_codes
from pjm_settle_transforms.reading.times.timed_rows import TimedRows
from pjm_settle_transforms.reading.words import column_words
from pjm_settle_transforms.reading.words.cell_words import FLAGS, NO_VALUE, is_number, squeeze
from pjm_settle_transforms.reading.words.column_words import words_in
from pjm_settle_transforms.reading.words.unit_words import EXPONENTS, price_unit, unit_in_heading, unit_of
from pjm_settle_transforms.tables.declarations import MW_PLACES, Column, InputTable, Mark

# Words that too many headings have for them to point to one column.
_COMMON_WORDS = {"id", "day", "first", "last", "type", "pnode", "mw", "no", "per", "number", "state", "avg", "load"}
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


def _unused(frame: Frame) -> dict[str, str]:
    """The heading of each column that was read and not used. One that a later table has gets a warning instead."""
    heading = frame.sheet.heading
    elsewhere = {name for layout in heading.also_fits for name in BY_NAME[layout].columns}
    used = {
        *frame.unit_columns,
        *frame.price_unit_columns,
        *(f"ignored {heading.places[kept]}" for kept in heading.kept),
    }
    return {
        name: text
        for name, text in heading.ignored.items()
        if name in frame.coded and name not in used and exact_name(text) not in elsewhere
    }


def _is_named_like(heading: str, column: Column) -> bool:
    own = words_in(column.heading) - _COMMON_WORDS
    own |= {other for word in own for other in _SAME_MEANING.get(word, "").split()}
    is_misspelt = SequenceMatcher(None, squeeze(heading), squeeze(column.heading)).ratio() > 0.8
    if words_in(heading) & {"round", "year", "date", "id", "number"} and column.kind == "decimal":
        return False
    return is_misspelt or bool(own & words_in(heading)) or ("price" in own and "$" in heading)


def _is_not_zero(text: str) -> bool:
    return is_number(text) and any(digit in text for digit in "123456789")


def _would_change(heading: str, cells: Coded, column: Column, table: InputTable) -> np.ndarray | None:
    """The rows that an ignored column would change, if it were this optional one."""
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
        return cells.where(lambda text: FLAGS.get(text.lower(), column.default) != column.default)
    # Other text changes money only where it tells rows apart, as a rate's zone does. Two meters' rows would clash.
    if column.kind == "day" or (column.name in table.key and not column.added_later):
        return cells.where(lambda text: text and text.lower() not in NO_VALUE)
    return None


def _looks_like_a_quantity(heading: str, frame: Frame) -> bool:
    # A row of periods often has their total beside them.
    is_a_sum = words_in(heading) & {"sum", "daily"} or (frame.sheet.heading.periods and "total" in heading.lower())
    return column_words.names_a_flow(heading) and not is_a_sum


def _repeats(cells: Coded, heading: str, mw: pa.Array, rows: TimedRows | None) -> bool:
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


def _doubt(frame: Frame, name: str, where: np.ndarray | None, what: str) -> None:
    if where is not None and where.any():
        note = f"has a column {frame.sheet.heading.quoted(name)} that was not used, and {what}"
        frame.assume(where, Mark.IGNORED_COLUMN, note)


def _mark_defaults(frame: Frame, table: InputTable, unused: dict[str, str]) -> None:
    """An optional column took its default, and an unused column may be that one."""
    absent = [column for column in table.columns if not column.is_required and column.heading not in frame]
    has_version = any(column.name == "version" for column in table.columns)
    for name, heading in unused.items():
        cells = frame.coded[name]
        for column in absent:
            # Without its version, a correction clashes with what it corrects.
            if column.name != "version":
                _doubt(frame, name, _would_change(heading, cells, column, table), f"may be {column.heading}")
        # In a table without times, a correction may change the very dates or hours that would make it clash.
        is_a_version = squeeze(heading) in ("version", "revision", "rev", "amendment") and len(set(cells.values)) > 1
        if is_a_version and not table.step:
            what = "may be version" if has_version else "may say that one row replaces another"
            _doubt(frame, name, np.ones(len(frame), bool), what)


def _mark_quantities(frame: Frame, unused: dict[str, str], mw: pa.Array, rows: TimedRows | None) -> None:
    for name, heading in unused.items():
        cells = frame.coded[name]
        if _looks_like_a_quantity(heading, frame) and not _repeats(cells, heading, mw, rows):
            _doubt(frame, name, cells.where(_is_not_zero), "looks like MW")


def _mark_units(frame: Frame, table: InputTable, unused: dict[str, str], rows: TimedRows | None) -> None:
    """A column that is not named for units may hold one all the same, for the MW or for a price."""
    prices = [column for column in table.columns if column.unit.startswith("$/") and column.heading in frame]

    def is_another_price_unit(text: str) -> bool:
        unit = price_unit(text) if len(text) < 24 else None
        wanted = {"$/", "$/MW", *(column.unit for column in prices)}
        is_given_per = "per" in frame and unit is not None and unit.per in ("MW-day", "MW-year")
        return unit is not None and (unit.exponent != 0 or not (f"$/{unit.per}" in wanted or is_given_per))

    for name in unused:
        cells = frame.coded[name]
        if len(cells.values) > _MOST_UNITS:
            continue
        if prices:
            _doubt(frame, name, cells.where(is_another_price_unit), "may be the unit of a price")
        said = cells.recode(lambda text: unit_of(text) if len(text) > 2 or text in ("kW", "Wh") else "")
        if frame.unit == "MW" and "" not in said.values:
            differs = said.where(lambda unit: EXPONENTS.get(unit, 0) != 0)
            if rows:
                differs |= said.where("MWh".__eq__) & (rows.minutes < 60)
            _doubt(frame, name, differs, "may be the unit of the MW")


def _mark_collapsed(frame: Frame, mw: pa.Array, stamps: np.ndarray | None, unused: dict[str, str]) -> None:
    """Rows that are equal in all that is read count once, although an unused column may tell them apart."""
    values = mw.fill_null(0).to_numpy()
    times = (*STAMPS, "hour_ending", "operating_day", "date_of_time") if stamps is not None else ()
    read = [name for name in frame.coded if not name.startswith(("ignored", "kept")) and name not in times]
    numbers = [values, *(column.values for column in frame.numeric.values()), *([] if stamps is None else [stamps])]
    keys = [*read, *(pa.array(column).dictionary_encode().indices.to_numpy() for column in numbers)]
    groups = series_codes(frame, keys)
    if not len(groups) or groups.max() + 1 == len(groups):
        return
    a_row = np.zeros(int(groups.max()) + 1, np.intp)
    a_row[groups] = np.arange(len(groups))
    for name, heading in unused.items():
        # A row's number, as pandas writes it, says nothing of the row.
        if not re.fullmatch(r"unnamed\d+|index|indexlevel\d", squeeze(heading)):
            codes = frame.coded[name].recode(str).codes
            differ = np.isin(groups, groups[codes != codes[a_row[groups]]])
            note = f"has rows that differ only in the column {frame.sheet.heading.quoted(name)}, and count once"
            frame.assume(differ & (values != 0), Mark.COLLAPSED, note)


def mark_rows(frame: Frame, table: InputTable, columns: dict[str, pa.Array], rows: TimedRows | None = None) -> None:
    """Marks a table's rows by all that their file says beside them. `columns` are the table's, as they were read."""
    if not len(frame):
        return
    unused, holds_own_mw = _unused(frame), table.feed is None and "mw" in columns
    _mark_defaults(frame, table, unused)
    _mark_units(frame, table, unused, rows)
    if table.value and table.column(table.value).unit == "MW" and not table.position:
        _mark_quantities(frame, unused, columns[table.value], rows)
    if rows and holds_own_mw:
        flag_columns.mark_flags(rows, columns["mw"], [*unused, *frame.unit_columns])
    if table.feed is None:
        flag_columns.mark_voided(frame, unused)
    if holds_own_mw and unused:
        _mark_collapsed(frame, columns["mw"], rows.stamps if rows else None, unused)
    if table.name == "ftrs":
        for name in frame.coded:
            if squeeze(unused.get(name, name)) == "periodtype":
                check_auction_period(frame, name, columns)
