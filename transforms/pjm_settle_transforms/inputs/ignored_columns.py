"""Looks at the columns that no layout uses, and marks the rows whose money one of them might change."""

import re
from difflib import SequenceMatcher

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.inputs import keywords
from pjm_settle_transforms.inputs.cells import NO_VALUE, Coded
from pjm_settle_transforms.inputs.declarations import MINUTES, MW_PLACES, Column, InputTable, Mark
from pjm_settle_transforms.inputs.frames import FLAGS, Frame
from pjm_settle_transforms.inputs.layouts import BY_NAME, STAMPS, squeeze
from pjm_settle_transforms.inputs.naming import exact_name, units_in
from pjm_settle_transforms.inputs.timed_rows import TimedRows
from pjm_settle_transforms.inputs.times import series_codes
from pjm_settle_transforms.inputs.units import unit_of
from pjm_settle_transforms.inputs.unrecognised import is_number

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
_QUANTITY_WORDS = {"usage", "consumption", "quantity", "qty", "volume", "meter", "metered", "dispatch", "schedule"}
_SUMS = re.compile("total|sum|min|max|avg|average|peak|daily|price|rate|cost|lmp|usd|per[km]w")
_MOST_UNITS = 10
_EASTERN = re.compile("e[sdp]?t|.*(eastern|newyork).*|(utc|gmt)?0?[45](00)?")


def _words(heading: str) -> set[str]:
    return set(re.findall("[a-z]+", re.sub("(?<=[a-z])(?=[A-Z][a-z])", " ", heading).lower()))


def _ignored(frame: Frame) -> dict[str, Coded]:
    """By heading. One that a later table has is left out: the file gets a warning for it."""
    heading = frame.sheet.heading
    elsewhere = {name for layout in heading.also_fits for name in BY_NAME[layout].columns}
    return {
        text: frame.coded[name]
        for name, text in heading.ignored.items()
        if name in frame.coded and name not in frame.unit_columns and exact_name(text) not in elsewhere
    }


def _is_named_like(heading: str, column: Column) -> bool:
    own = _words(column.heading) - _COMMON_WORDS
    own |= {other for word in own for other in _SAME_MEANING.get(word, "").split()}
    is_misspelt = SequenceMatcher(None, squeeze(heading), squeeze(column.heading)).ratio() > 0.8
    if _words(heading) & {"round", "year", "date", "id", "number"} and column.kind == "decimal":
        return False
    return is_misspelt or bool(own & _words(heading)) or ("price" in own and "$" in heading)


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
            return key in _PEAK_BLOCKS or bool(_words(heading) & _SHAPE_WORDS)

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
    """A row of periods often has their total beside them."""
    if _SUMS.search(squeeze(heading)) and (frame.sheet.heading.periods or not re.search("total", heading.lower())):
        return False
    words = _words(heading)
    is_an_id = bool(words & {"id", "number", "no", "name", "serial", "type", "code"}) or words == {"meter"}
    return not re.search("[$/]", heading) and (
        bool(units_in(heading)) or (bool(words & _QUANTITY_WORDS) and not is_an_id)
    )


def _doubt(frame: Frame, where: np.ndarray | None, note: str) -> None:
    if where is not None and where.any():
        frame.assume(where, Mark.IGNORED_COLUMN, note)


def _mark_defaults(frame: Frame, table: InputTable, ignored: dict[str, Coded]) -> None:
    absent = [column for column in table.columns if not column.is_required and column.heading not in frame]
    for heading, cells in ignored.items():
        for column in absent:
            # Without its version, a correction clashes with what it corrects.
            if column.name != "version":
                _doubt(frame, _would_change(heading, cells, column, table), f"{heading} may be {column.heading}")
        holds_mw = table.value and table.column(table.value).places == MW_PLACES
        if holds_mw and not table.position and _looks_like_a_quantity(heading, frame):
            _doubt(frame, cells.where(_is_not_zero), f"{heading} may be a quantity")


def _mark_units(frame: Frame, table: InputTable, ignored: dict[str, Coded], rows: TimedRows | None) -> None:
    """A column that is not named for units may hold one all the same, for the MW or for a price."""
    has_prices = any(column.places > MW_PLACES and column.heading in frame for column in table.columns)
    for heading, cells in ignored.items():
        if len(cells.values) > _MOST_UNITS:
            continue
        if has_prices:
            per_kilowatt = cells.where(lambda text: re.search(r"(/|per )\s*kw|cents|¢", text.lower()))
            _doubt(frame, per_kilowatt, f"{heading} may be the unit of a price")
        said = cells.recode(lambda text: unit_of(text) if len(text) > 2 or text == "kW" else "")
        if frame.unit == "MW" and "" not in said.values:
            differs = said.where(lambda unit: unit.startswith("k"))
            if rows:
                differs |= said.where("MWh".__eq__) & (rows.minutes < 60)
            _doubt(frame, differs, f"{heading} may be the unit")


def _mark_times(rows: TimedRows, ignored: dict[str, Coded]) -> None:
    frame = rows.frame
    for heading, cells in ignored.items():
        key = squeeze(heading)
        if re.fullmatch("(interval)?(duration|length|step|minutes?|mins?)(minutes|mins?)?|interval", key):
            lengths = {text: int(text) for text in cells.values if text in ("5", "15", "30", "60")}
            if MINUTES in rows.table.columns and len(lengths) == sum(map(bool, cells.values)):
                said = cells.spread([lengths.get(text, 0) for text in cells.values], np.int8)
                _doubt(frame, (said > 0) & (said != rows.minutes), f"{heading} may be minutes")
        elif key in ("timezone", "tz") and not frame.sheet.heading.entry.time_zone and frame.has_local_times:
            elsewhere = cells.where(lambda text: text and not _EASTERN.fullmatch(squeeze(text)))
            _doubt(frame, elsewhere, f"{heading} may be the time_zone")


def _mark_estimates(frame: Frame, ignored: dict[str, Coded]) -> None:
    for heading, cells in ignored.items():
        key = squeeze(heading)
        codes: tuple[str, ...] = ("e", "est") if re.search("quality|readtype|readingtype|status", key) else ()
        if re.fullmatch("(is)?estimated?(flag|indicator|read|reading)?", key):
            codes = (*(word for word, flag in FLAGS.items() if flag), "e")

        def is_estimated(text: str, codes: tuple[str, ...] = codes) -> bool:
            return text.lower() in codes or bool(re.search("(?<!not )(?<!non-)(?<!un)estimat", text.lower()))

        frame.assume(cells.where(is_estimated), Mark.ESTIMATED_READ, f"by its column {heading}")


def _mark_collapsed(frame: Frame, mw: pa.Array, stamps: np.ndarray | None, ignored: dict[str, Coded]) -> None:
    """Rows that are equal in all that is read count once."""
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
    for heading, cells in ignored.items():
        # A row's number, as pandas writes it, says nothing of the row.
        if not re.fullmatch(r"unnamed\d+|index|indexlevel\d", squeeze(heading)):
            codes = cells.recode(str).codes
            differ = np.isin(groups, groups[codes != codes[a_row[groups]]])
            frame.assume(differ & (values != 0), Mark.COLLAPSED, heading)


def mark_rows(frame: Frame, table: InputTable, columns: dict[str, pa.Array], rows: TimedRows | None = None) -> None:
    """`columns` are the table's, as they were read from `frame`."""
    ignored = _ignored(frame)
    if not ignored or not len(frame):
        return
    _mark_defaults(frame, table, ignored)
    _mark_units(frame, table, ignored, rows)
    if rows:
        _mark_times(rows, ignored)
    if table.name == "meters":
        _mark_estimates(frame, ignored)
    if table.feed is None and "mw" in columns:
        _mark_collapsed(frame, columns["mw"], rows.stamps if rows else None, ignored)
