"""Marks rows by the unused columns beside their values: a quality, a direction, or any code that keeps changing."""

import re
from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.basics.calendar import PER_HOUR, is_on_peak, is_peak_hour
from pjm_settle_transforms.basics.phrases import some
from pjm_settle_transforms.reading.cells.columns import TextColumn
from pjm_settle_transforms.reading.cells.frame import Frame
from pjm_settle_transforms.reading.header.column_keys import ColumnKey
from pjm_settle_transforms.reading.times.row_times import series_codes
from pjm_settle_transforms.reading.times.timed_rows import TimedRows
from pjm_settle_transforms.reading.times.zones import time_zone
from pjm_settle_transforms.reading.words import column_words, stamps
from pjm_settle_transforms.reading.words.cell_words import NO_VALUE, YES_OR_NO, kind_of
from pjm_settle_transforms.reading.words.column_words import as_words
from pjm_settle_transforms.reading.words.unit_words import UNITS, unit_in_heading, unit_of
from pjm_settle_transforms.reading.words.zone_words import zone_in
from pjm_settle_transforms.tables.declarations import Mark

# A column with more distinct values than this holds measurements or free text.
_MOST_WORDS, _MOST_NUMBERS = 12, 6

# The headings of columns that flag a bad reading, that vouch for a good one, and that may do either.
_FLAGS_A_FAULT = re.compile(r"\b(estimat\w*|errors?|bad|missing|suspect|invalid|questionable|substitut\w*|edited)\b")
_VOUCHES = re.compile(r"\b(is )?(valid|validated|verified|good|ok|actual|final)( flag| read| reading| indicator)?$")
_GIVES_QUALITY = re.compile(
    r"\b(quality|qual|qc|dq|status|flags?|vee|validation|validity|(read|reading) (type|code))\b"
)
_GOOD_WORDS = re.compile(
    r"(good( non specific)?|ok(ay)?|a|act|actual|v|g|valid(ated)?|verified|final|normal|measured|metered|pass(ed)?"
    r"|approved|accepted|complete|confirmed|settled|cleared|awarded|success|none|no errors?|online|on|running|active"
    r"|in service|qd|ami)( (read|reading|data|quality|value))?"
)
_BAD_WORDS = re.compile(
    r"(?<!not )(?<!non )(?<!no )\b(estimat\w*|bad|missing|invalid|suspect|errors?|fail\w*|questionable|uncertain"
    r"|substitut\w*|interpolat\w*|stale|unread|preliminary)\b"
)
_VOIDS = re.compile(r"\b(cancel\w*|void\w*|terminated|rejected|denied|deleted|draft|pending|superseded|inactive)\b")
# The code by which OPC servers and plant historians call a value good.
_OPC_GOOD = "192"

_NAMES_A_TIME = re.compile(
    r"\b(time|date|hours?|hr|he|hb|minutes?|day|dow|weekday|weekend|week|month|quarter|year|season|interval|period"
    r"|holiday|peak|tou|dst|tz|offset|shift|duration)\b"
)
_TIME_WORDS = re.compile(
    r"((mon|tues?|wed(nes)?|thu(rs?)?|fri|sat(ur)?|sun)(day)?|week ?(day|end)|holiday|day|night|[ap]m|he|hb|x"
    r"|(super )?(on|off|mid|part|partial)? ?peak|shoulder|summer|winter|spring|autumn|fall)"
)
_NAMES_A_MEASUREMENT = re.compile(
    r"\b(temp\w*|volt\w*|amps?|current|freq\w*|hz|factor|pf|speed|irradiance|humidity|percent|pct|count|unnamed|index|row)\b"
)
_NAMES_A_CODE = re.compile(r"\b(code|type|mode|state|channel|direction|sign|flow|dir|register)\b")
_NAMES_A_METER = re.compile(r"\b(meter|serial|device|account|acct|premise|ticket|tag)\b")


def _examples(cells: TextColumn, where: np.ndarray) -> str:
    """Quotes a few of the values that these rows hold."""
    held = [cells.values[code] for code in np.unique(cells.codes[where])]
    return some([f'"{text[:30]}"' for text in dict.fromkeys(held)])


def _is_empty(text: str) -> bool:
    return not text.strip("- ") or text.lower() in NO_VALUE


def _not_plainly_good(heading: str, cells: TextColumn) -> np.ndarray | None:
    """Finds the rows that a column of quality or status does not call good. Returns None for any other column."""
    words = as_words(heading)
    is_yes_or_no = all(text.lower() in YES_OR_NO or _is_empty(text) for text in cells.values)
    if _FLAGS_A_FAULT.search(words) and (is_yes_or_no or not column_words.names_a_flow(heading)):
        return cells.where(lambda text: YES_OR_NO.get(text.lower(), not _is_good(text)))
    if _VOUCHES.search(words) and is_yes_or_no:
        return cells.where(lambda text: YES_OR_NO.get(text.lower()) == 0)
    if not _GIVES_QUALITY.search(words) or _NAMES_A_TIME.search(words):
        return None
    # Most systems write 0 for no fault, but the systems that write 192 for good write 0 for bad.
    commonest = cells.values[int(np.bincount(cells.codes).argmax())]
    is_zero_good = _OPC_GOOD not in cells.values and (YES_OR_NO.get(commonest.lower()) == 0 or _is_empty(commonest))
    return cells.where(lambda text: not _is_good(text) and not (is_zero_good and YES_OR_NO.get(text.lower()) == 0))


def _is_good(text: str) -> bool:
    return _is_empty(text) or text == _OPC_GOOD or bool(_GOOD_WORDS.fullmatch(as_words(text)))


def _without_units(cells: TextColumn) -> TextColumn:
    """Keeps what a column of units says besides the unit, such as `Delivered` from `kWh Delivered`."""
    units = re.compile(rf"(?i)(?<![a-z])({'|'.join(UNITS)})(?![a-z])")
    return cells.recode(lambda text: units.sub("", text).strip(" ()-_") if units.search(text) else "")


def _holds_codes(heading: str, cells: TextColumn) -> bool:
    """Whether a column holds a few words or codes, and is neither a measurement nor a meter's number."""
    words, filled = as_words(heading), {text for text in cells.values if not _is_empty(text)}
    if len(filled) > _MOST_WORDS or (_NAMES_A_METER.search(words) and _is_an_id(heading)):
        return False
    if any(kind_of(text) == "text" and re.search(r"[^\d\s.,]", text) for text in filled):
        return True
    if _NAMES_A_MEASUREMENT.search(words) or unit_in_heading(heading) or column_words.names_a_state_or_limit(heading):
        return False
    pattern = r"[-+]?\d{1,6}(\.0)?" if _NAMES_A_CODE.search(words) else r"[-+]?\d(\.0)?"
    is_a_code = len(filled) <= _MOST_NUMBERS and all(re.fullmatch(pattern, text) for text in filled)
    return is_a_code and not column_words.names_money(heading) and not column_words.names_a_flow(heading)


def _is_an_id(heading: str) -> bool:
    return column_words.names_an_id(heading) and not _NAMES_A_CODE.search(as_words(heading))


def _is_one_to_one(codes: np.ndarray, others: np.ndarray) -> bool:
    """Whether each code always stands beside the same value of `others`, and the reverse."""
    pairs = np.unique(codes.astype(np.int64) << 32 | others.astype(np.int64))
    return len(pairs) == len(np.unique(codes)) == len(np.unique(others))


def _follows_from_the_time(heading: str, cells: TextColumn, rows: TimedRows) -> bool:
    """Whether a column only describes the time, as a weekday or a peak flag does, and so changes harmlessly."""

    def tells_the_time(text: str) -> bool:
        words = as_words(text)
        is_a_word = _TIME_WORDS.fullmatch(words) or stamps.month_number(words) or (len(text) > 2 and zone_in(text))
        return bool(is_a_word) or kind_of(text) in ("date", "stamp", "clock")

    filled = [text for text in cells.values if not _is_empty(text)]
    if _NAMES_A_TIME.search(as_words(heading)) or all(map(tells_the_time, filled)):
        return True
    # In any language, a weekday goes with the day of the week, and a peak block with PJM's peak hours.
    hours, hour_of_row = np.unique(rows.start // PER_HOUR * PER_HOUR, return_inverse=True)
    weekdays = time_zone().days_of(hours) % 7
    by_hour = [np.array([holds(hour) for hour in hours.tolist()]) for holds in (is_on_peak, is_peak_hour)]
    by_hour += [weekdays] if len(np.unique(weekdays)) > 2 else []
    return any(_is_one_to_one(cells.codes, values[hour_of_row]) for values in by_hour)


def _changes_within_a_series(cells: TextColumn, series: np.ndarray) -> np.ndarray:
    """Finds the rows of each series, such as one resource's meter, in which the column takes more than one value."""
    any_code = np.zeros(int(series.max()) + 1, cells.codes.dtype)
    any_code[series] = cells.codes
    return np.isin(series, series[cells.codes != any_code[series]])


def _mark_direction(frame: Frame, said: TextColumn, is_positive: np.ndarray, where: str) -> None:
    """Marks the positive readings that the file calls an injection or a withdrawal. `where` says where it does.

    Whether that direction is wrong depends on the resource's kind, which is known only when a day is prepared.
    """
    directions = said.recode(column_words.direction_in)
    note = f"says in {where} that a load sent power out, and the readings were settled as power that it drew"
    frame.remarks.mark(directions.equals("injection") & is_positive, Mark.SAYS_INJECTION, note)
    note = f"says in {where} that a generator drew power, and the readings were settled as its output"
    frame.remarks.mark(directions.equals("withdrawal") & is_positive, Mark.SAYS_WITHDRAWAL, note)


def _mark_changing_codes(rows: TimedRows, column: ColumnKey, cells: TextColumn) -> None:
    """Marks the rows of a series in which a code changes, since the code may be a sign, a channel or a quality."""
    frame, table, header = rows.frame, rows.table, rows.frame.header
    cells = cells.recode(lambda text: "" if _is_empty(text) else text.casefold())
    if len(cells.values) < 2:
        return
    series = series_codes(frame, [*(table.column(key).heading for key in table.key), "version"])
    is_explained = cells.where(lambda text: _is_good(text) or _BAD_WORDS.search(as_words(text)))
    changes = _changes_within_a_series(cells, series) & ~is_explained
    if changes.any() and not _follows_from_the_time(header.name_of(column), cells, rows):
        held = _examples(frame.texts[column], changes)
        note = f"has a column {header.quoted(column)} that was not used, and changes from row to row ({held})"
        frame.remarks.mark(changes, Mark.IGNORED_COLUMN, note)


def mark_flags(rows: TimedRows, mw: pa.Array, columns: Iterable[ColumnKey]) -> None:
    """Marks the rows of the user's own MW that one of the unused `columns` flags."""
    frame, header = rows.frame, rows.frame.header
    is_a_meter, is_positive = rows.table.name == "meters", mw.fill_null(0).to_numpy() > 0
    if is_a_meter and (words := header.own_words("meter_mw")):
        _mark_direction(
            frame, TextColumn.constant(words, len(frame)), is_positive, f"the heading {header.quoted('meter_mw')}"
        )
    for column in columns:
        cells = _without_units(frame.texts[column]) if column in frame.unit_columns else frame.texts[column]
        text = header.name_of(column)
        flagged = None if column in frame.unit_columns else _not_plainly_good(text, cells)
        if flagged is None:
            flagged = cells.where(lambda cell: not cell[-1:].isdigit() and _BAD_WORDS.search(as_words(cell)))
            if _holds_codes(text, cells):
                _mark_changing_codes(rows, column, cells)
                if is_a_meter and (column in frame.unit_columns or _NAMES_A_CODE.search(as_words(text))):
                    _mark_direction(frame, cells, is_positive, f"its column {header.quoted(column)}")
        if flagged.any():
            note = (
                f"has a column {header.quoted(column)} that says {_examples(cells, flagged)}, which is not plainly good"
            )
            frame.remarks.mark(flagged, Mark.ESTIMATED_READ, note)


def mark_voided(frame: Frame, columns: Iterable[ColumnKey]) -> None:
    """Marks the rows of a contract, FTR or rate that an unused column calls cancelled, or not yet in force."""
    for column in columns:
        cells = frame.texts[column]
        voided = cells.where(lambda text: len(text) < 24 and not unit_of(text) and _VOIDS.search(as_words(text)))
        if voided.any():
            note = f"has a column {frame.header.quoted(column)} that says {_examples(cells, voided)}"
            frame.remarks.mark(voided, Mark.IGNORED_COLUMN, note)
