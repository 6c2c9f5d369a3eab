"""Marks rows by the flags beside their values: a quality, a direction, or any code that changes from row to row."""

import re
from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.basics.calendar import PER_HOUR, is_on_peak, is_peak_hour
from pjm_settle_transforms.basics.phrases import some
from pjm_settle_transforms.reading.cells.columns import Coded
from pjm_settle_transforms.reading.cells.frame import Frame
from pjm_settle_transforms.reading.times.row_times import series_codes
from pjm_settle_transforms.reading.times.timed_rows import TimedRows
from pjm_settle_transforms.reading.times.zones import time_zone
from pjm_settle_transforms.reading.words import column_words, stamps
from pjm_settle_transforms.reading.words.cell_words import FLAGS, NO_VALUE, kind_of
from pjm_settle_transforms.reading.words.column_words import spaced
from pjm_settle_transforms.reading.words.unit_words import UNITS, unit_in_heading, unit_of
from pjm_settle_transforms.reading.words.zone_words import zone_in
from pjm_settle_transforms.tables.declarations import Mark

# A column with more distinct values than this holds measurements or free text.
_MOST_WORDS, _MOST_NUMBERS = 12, 6

# Headings of columns that flag a fault, that vouch for a reading, and that may do either.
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


def _examples(cells: Coded, where: np.ndarray) -> str:
    held = [cells.values[code] for code in np.unique(cells.codes[where])]
    return some([f'"{text[:30]}"' for text in dict.fromkeys(held)])


def _is_empty(text: str) -> bool:
    return not text.strip("- ") or text.lower() in NO_VALUE


def _not_plainly_good(heading: str, cells: Coded) -> np.ndarray | None:
    """The rows that a column of quality or status does not call good. None if the column is not one of those."""
    words = spaced(heading)
    is_yes_or_no = all(text.lower() in FLAGS or _is_empty(text) for text in cells.values)
    if _FLAGS_A_FAULT.search(words) and (is_yes_or_no or not column_words.names_a_flow(heading)):
        return cells.where(lambda text: FLAGS.get(text.lower(), not _is_good(text)))
    if _VOUCHES.search(words) and is_yes_or_no:
        return cells.where(lambda text: FLAGS.get(text.lower()) == 0)
    if not _GIVES_QUALITY.search(words) or _NAMES_A_TIME.search(words):
        return None
    # Most systems write 0 for no fault, but those that write 192 for good write 0 for bad.
    commonest = cells.values[int(np.bincount(cells.codes).argmax())]
    is_zero_good = _OPC_GOOD not in cells.values and (FLAGS.get(commonest.lower()) == 0 or _is_empty(commonest))
    return cells.where(lambda text: not _is_good(text) and not (is_zero_good and FLAGS.get(text.lower()) == 0))


def _is_good(text: str) -> bool:
    return _is_empty(text) or text == _OPC_GOOD or bool(_GOOD_WORDS.fullmatch(spaced(text)))


def _without_units(cells: Coded) -> Coded:
    """What a column of units says besides the unit, such as `Delivered` for `kWh Delivered`."""
    units = re.compile(rf"(?i)(?<![a-z])({'|'.join(UNITS)})(?![a-z])")
    return cells.recode(lambda text: units.sub("", text).strip(" ()-_") if units.search(text) else "")


def _holds_codes(heading: str, cells: Coded) -> bool:
    """Whether a column holds a few words or codes, and is neither a measurement nor a meter's number."""
    words, filled = spaced(heading), {text for text in cells.values if not _is_empty(text)}
    if len(filled) > _MOST_WORDS or (_NAMES_A_METER.search(words) and _is_an_id(heading)):
        return False
    if any(kind_of(text) == "text" and re.search(r"[^\d\s.,]", text) for text in filled):
        return True
    if _NAMES_A_MEASUREMENT.search(words) or unit_in_heading(heading) or column_words.only_describes(heading):
        return False
    pattern = r"[-+]?\d{1,6}(\.0)?" if _NAMES_A_CODE.search(words) else r"[-+]?\d(\.0)?"
    is_a_code = len(filled) <= _MOST_NUMBERS and all(re.fullmatch(pattern, text) for text in filled)
    return is_a_code and not column_words.names_money(heading) and not column_words.names_a_flow(heading)


def _is_an_id(heading: str) -> bool:
    return column_words.names_an_id(heading) and not _NAMES_A_CODE.search(spaced(heading))


def _is_one_to_one(codes: np.ndarray, others: np.ndarray) -> bool:
    pairs = np.unique(codes.astype(np.int64) << 32 | others.astype(np.int64))
    return len(pairs) == len(np.unique(codes)) == len(np.unique(others))


def _follows_from_the_time(heading: str, cells: Coded, rows: TimedRows) -> bool:
    def tells_the_time(text: str) -> bool:
        words = spaced(text)
        is_a_word = _TIME_WORDS.fullmatch(words) or stamps.month_number(words) or (len(text) > 2 and zone_in(text))
        return bool(is_a_word) or kind_of(text) in ("date", "stamp", "clock")

    filled = [text for text in cells.values if not _is_empty(text)]
    if _NAMES_A_TIME.search(spaced(heading)) or all(map(tells_the_time, filled)):
        return True
    # In any language, a weekday goes with the day of the week, and a peak block with PJM's peak hours.
    hours, hour_of_row = np.unique(rows.start // PER_HOUR * PER_HOUR, return_inverse=True)
    weekdays = time_zone().days_of(hours) % 7
    by_hour = [np.array([holds(hour) for hour in hours.tolist()]) for holds in (is_on_peak, is_peak_hour)]
    by_hour += [weekdays] if len(np.unique(weekdays)) > 2 else []
    return any(_is_one_to_one(cells.codes, values[hour_of_row]) for values in by_hour)


def _changes_within_a_series(cells: Coded, series: np.ndarray) -> np.ndarray:
    """The rows of each series, such as one resource's meter, in which the column takes more than one value."""
    a_code = np.zeros(int(series.max()) + 1, cells.codes.dtype)
    a_code[series] = cells.codes
    return np.isin(series, series[cells.codes != a_code[series]])


def _mark_direction(frame: Frame, said: Coded, is_positive: np.ndarray, where: str) -> None:
    """Only a day knows the resource's kind, so it decides whether the direction is the wrong one."""
    directions = said.recode(column_words.direction_in)
    note = f"says in {where} that a load sent power out, and the readings were settled as power that it drew"
    frame.assume(directions.where("injection".__eq__) & is_positive, Mark.SAYS_INJECTION, note)
    note = f"says in {where} that a generator drew power, and the readings were settled as its output"
    frame.assume(directions.where("withdrawal".__eq__) & is_positive, Mark.SAYS_WITHDRAWAL, note)


def _mark_changing_codes(rows: TimedRows, name: str, cells: Coded) -> None:
    frame, table, heading = rows.frame, rows.table, rows.frame.sheet.heading
    cells = cells.recode(lambda text: "" if _is_empty(text) else text.casefold())
    if len(cells.values) < 2:
        return
    series = series_codes(frame, [*(table.column(key).heading for key in table.key), "version"])
    is_explained = cells.where(lambda text: _is_good(text) or _BAD_WORDS.search(spaced(text)))
    changes = _changes_within_a_series(cells, series) & ~is_explained
    if changes.any() and not _follows_from_the_time(heading.ignored.get(name, name), cells, rows):
        held = _examples(frame.coded[name], changes)
        note = f"has a column {heading.quoted(name)} that was not used, and changes from row to row ({held})"
        frame.assume(changes, Mark.IGNORED_COLUMN, note)


def mark_flags(rows: TimedRows, mw: pa.Array, columns: Iterable[str]) -> None:
    """Marks the rows of the user's own MW that one of the unused `columns` flags."""
    frame, heading = rows.frame, rows.frame.sheet.heading
    is_a_meter, is_positive = rows.table.name == "meters", mw.fill_null(0).to_numpy() > 0
    if is_a_meter and (words := heading.own_words("meter_mw")):
        _mark_direction(
            frame, Coded.constant(words, len(frame)), is_positive, f"the heading {heading.quoted('meter_mw')}"
        )
    for name in columns:
        cells = _without_units(frame.coded[name]) if name in frame.unit_columns else frame.coded[name]
        text = heading.ignored.get(name, name)
        flagged = None if name in frame.unit_columns else _not_plainly_good(text, cells)
        if flagged is None:
            flagged = cells.where(lambda cell: not cell[-1:].isdigit() and _BAD_WORDS.search(spaced(cell)))
            if _holds_codes(text, cells):
                _mark_changing_codes(rows, name, cells)
                if is_a_meter and (name in frame.unit_columns or _NAMES_A_CODE.search(spaced(text))):
                    _mark_direction(frame, cells, is_positive, f"its column {heading.quoted(name)}")
        if flagged.any():
            note = (
                f"has a column {heading.quoted(name)} that says {_examples(cells, flagged)}, which is not plainly good"
            )
            frame.assume(flagged, Mark.ESTIMATED_READ, note)


def mark_voided(frame: Frame, columns: Iterable[str]) -> None:
    """Marks the rows of a contract, FTR or rate that an unused column calls cancelled, or not yet in force."""
    for name in columns:
        cells = frame.coded[name]
        voided = cells.where(lambda text: len(text) < 24 and not unit_of(text) and _VOIDS.search(spaced(text)))
        if voided.any():
            note = f"has a column {frame.sheet.heading.quoted(name)} that says {_examples(cells, voided)}"
            frame.assume(voided, Mark.IGNORED_COLUMN, note)
