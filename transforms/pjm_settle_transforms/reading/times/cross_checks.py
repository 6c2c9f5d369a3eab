"""Compares each row's time with everything else that its file says about time, and marks the rows that disagree."""

import re

import numpy as np

from pjm_settle_transforms.basics.calendar import PER_HOUR
from pjm_settle_transforms.reading.header import column_names
from pjm_settle_transforms.reading.header.column_keys import ColumnKey
from pjm_settle_transforms.reading.times.date_cells import NO_TIME, DateReader
from pjm_settle_transforms.reading.times.timed_rows import TimedRows
from pjm_settle_transforms.reading.times.zones import PER_DAY, time_zone
from pjm_settle_transforms.reading.words import stamps
from pjm_settle_transforms.reading.words.cell_words import squeeze
from pjm_settle_transforms.reading.words.zone_words import StatedZone, zone_in
from pjm_settle_transforms.tables.declarations import MINUTES, Mark

_LENGTH_HEADING = re.compile(
    "(interval)?(duration|length|step|minutes?|mins?)(minutes|mins?|seconds|secs?)?|interval(mins?)?"
)
# The spellings of each length, such as 15, 15min, 900 (seconds) and PT15M.
_MINUTES = {
    spelt: minutes
    for minutes in (5, 15, 30, 60)
    for spelt in (f"{minutes}", f"{minutes}min", f"{minutes}minutes", f"{minutes * 60}", f"pt{minutes}m")
}
_ZONE_COLUMNS = ("timezone", "tz", "tzname", "utcoffset", "gmtoffset")
# The zone in `Created 7/17/2024 05:00 UTC` is not that of the rows.
_ZONE_OF_A_MOMENT = re.compile(r"(?i)\d:\d\d(:\d\d)?( ?[ap]m)? ?\(?[a-z]{1,3}\b\)?|(creat|generat|run|print)[^:\d]*:")


def _clock_differs(rows: TimedRows, stated: StatedZone, used: str | None) -> np.ndarray:
    """Finds the rows at which the stated zone's clock may differ from the clock of the zone that was `used`."""
    ours = time_zone(used).offsets(rows.start)
    differs = [time_zone(reading).offsets(rows.start) != ours for reading in stated.meanings]
    # An entry's time_zone says which meaning of EST is the right one.
    if rows.frame.header.entry.time_zone:
        return np.asarray(np.logical_and.reduce(differs))
    return np.asarray(np.logical_or.reduce(differs))


def _mark_zone(rows: TimedRows, stated: StatedZone, used: str | None, where: str, among: np.ndarray | bool) -> None:
    """Marks the rows `among` these that a stated zone would move. `where` says where the file states the zone."""
    note = f"names a time zone in {where}, and its times were read as {used or 'Eastern prevailing time'}"
    if stated.fixed_offset:
        note += (
            f' (set time_zone to "{stated.name}" if its clock changes in summer, and else to "{stated.fixed_offset}")'
        )
    rows.frame.remarks.mark(_clock_differs(rows, stated, used) & among, Mark.CONTRADICTED, note)


def _check_zones(rows: TimedRows) -> None:
    """Checks the zones that are named in a heading, in a column of zones, and in the file's name or title."""
    frame, header = rows.frame, rows.frame.header
    for name, zone in header.stated_zones.items():
        if name.endswith("_utc") or rows.has_local_times:
            used = "UTC" if name.endswith("_utc") else header.time_zone
            _mark_zone(rows, zone, used, f"the heading {header.quoted(name)}", True)
    if not rows.has_local_times or header.has_utc_column:
        return
    for key, text in header.ignored.items():
        if key in frame.texts and squeeze(text) in _ZONE_COLUMNS:
            cells = frame.texts[key]
            # A column that has both EST and EDT means each as it stands.
            has_several_zones = len(set(cells.values) - {""}) > 1
            for value in filter(None, dict.fromkeys(cells.values[:50])):
                stated = zone_in(value) or zone_in(f"UTC{value}")
                if stated and has_several_zones and stated.fixed_offset:
                    stated = StatedZone(stated.fixed_offset)
                if stated:
                    where = f'its column {header.quoted(key)} ("{value[:30]}")'
                    _mark_zone(rows, stated, header.time_zone, where, cells.equals(value))
    is_named_by_us = all(name.endswith("_ept") and not header.own_words(name) for name in header.time_columns)
    if not header.stated_zones and not header.entry.time_zone and not is_named_by_us:
        for text in (_ZONE_OF_A_MOMENT.sub("", header.title), *frame.sheet.names):
            if stated := zone_in(text, is_about_time=False):
                _mark_zone(rows, stated, None, "its name or title", True)


def _check_hour_ending(rows: TimedRows, key: ColumnKey) -> None:
    """Checks a column of hours ending that was not used to place the rows."""
    frame, header = rows.frame, rows.frame.header
    zone = time_zone(header.time_zone)
    days = zone.days_of(rows.start)
    stated, _ = DateReader(frame).hour_numbers(days, key)
    by_the_clock = zone.wall_of(rows.start) % PER_DAY // PER_HOUR + 1
    # On the days that the clocks change, some files number the hours in order, or call the repeated one 25.
    in_order = (rows.start - zone.day_starts(days)) // PER_HOUR + 1
    agrees = (stated == by_the_clock) | (stated == in_order) | ((stated == 25) & (in_order == by_the_clock + 1))
    wrong = ~agrees & ~frame.texts[key].blank & (rows.start != NO_TIME)
    if wrong.any():
        n = int(wrong.argmax())
        cell = frame.texts[key].values[frame.texts[key].codes[n]]
        note = (
            f'has "{cell[:20]}" in its column {header.quoted(key)} in row {frame.row_numbers[n]}, whose time was '
            f"read as in hour ending {by_the_clock[n]} (check whether the times begin or end their intervals)"
        )
        frame.remarks.mark(wrong, Mark.CONTRADICTED, note)


def _check_date(rows: TimedRows) -> None:
    """Checks the dates beside whole stamps. A column that disagrees with most rows is taken for some other date."""
    frame, header = rows.frame, rows.frame.header
    cells = frame.texts["date_of_time"]
    readings = [stamps.parse_stamp(text)[0] for text in cells.values]
    zones = [time_zone(header.time_zone), *([time_zone("UTC")] if not rows.has_local_times else [])]
    ours = [zone.days_of(at) for zone in zones for at in (rows.start, rows.stamps)]
    agrees = np.zeros(len(frame), bool)
    for order in ("month_first", "day_first"):
        days = cells.per_row([getattr(reading, order) or NO_TIME for reading in readings], np.int64)
        agrees |= np.logical_or.reduce([days == own for own in ours])
    if 2 * agrees.sum() > len(frame):
        note = f"has a column {header.quoted('date_of_time')} that gives another day than the row's time does"
        frame.remarks.mark(~agrees & ~cells.blank, Mark.CONTRADICTED, note)


def _check_length(rows: TimedRows, key: ColumnKey) -> None:
    """Checks an ignored column, such as `Duration`, that seems to give each row's length."""
    frame, cells = rows.frame, rows.frame.texts[key]
    lengths = [_MINUTES.get(squeeze(text), 0) for text in cells.values]
    if MINUTES in rows.table.columns and all(n or not text for n, text in zip(lengths, cells.values, strict=True)):
        stated = cells.per_row(lengths, np.int8)
        note = f"has a column {frame.header.quoted(key)} that was not used, and may be minutes, the row's length"
        frame.remarks.mark((stated > 0) & (stated != rows.minutes), Mark.IGNORED_COLUMN, note)


def check_times(rows: TimedRows) -> None:
    """Marks the rows for which the file states another time zone, hour ending, date or length than was read."""
    frame, header = rows.frame, rows.frame.header
    if not len(frame):
        return
    _check_zones(rows)
    # Beside operating_day, hour_ending has placed the rows or been compared already.
    if "hour_ending" in frame and "operating_day" not in frame:
        _check_hour_ending(rows, "hour_ending")
    if "date_of_time" in frame:
        _check_date(rows)
    for key, text in header.ignored.items():
        if key in frame.texts and squeeze(text) in column_names.HOUR_ENDING.split():
            _check_hour_ending(rows, key)
        elif key in frame.texts and _LENGTH_HEADING.fullmatch(squeeze(text)):
            _check_length(rows, key)
