"""Compares the time that a row was given with all else that its file says about time, and marks what disagrees."""

import re

import numpy as np

from pjm_settle_transforms.basics.calendar import PER_HOUR
from pjm_settle_transforms.reading.header import column_names
from pjm_settle_transforms.reading.times.date_cells import NONE, Dates
from pjm_settle_transforms.reading.times.timed_rows import TimedRows
from pjm_settle_transforms.reading.times.zones import PER_DAY, time_zone
from pjm_settle_transforms.reading.words import stamps
from pjm_settle_transforms.reading.words.cell_words import squeeze
from pjm_settle_transforms.reading.words.zone_words import StatedZone, zone_in
from pjm_settle_transforms.tables.declarations import MINUTES, Mark

_LENGTH = re.compile("(interval)?(duration|length|step|minutes?|mins?)(minutes|mins?|seconds|secs?)?|interval(mins?)?")
# A length may be given in minutes, in seconds or as a time of day.
_MINUTES = {
    spelt: minutes
    for minutes in (5, 15, 30, 60)
    for spelt in (f"{minutes}", f"{minutes}min", f"{minutes}minutes", f"{minutes * 60}", f"pt{minutes}m")
}
_ZONE_COLUMNS = ("timezone", "tz", "tzname", "utcoffset", "gmtoffset")
# The zone in `Created 7/17/2024 05:00 UTC` is not that of the rows.
_ZONE_OF_A_MOMENT = re.compile(r"(?i)\d:\d\d(:\d\d)?( ?[ap]m)? ?\(?[a-z]{1,3}\b\)?|(creat|generat|run|print)[^:\d]*:")


def _differs(rows: TimedRows, stated: StatedZone, used: str | None) -> np.ndarray:
    """The rows at which the stated zone's clock may differ from the clock that was used."""
    ours = time_zone(used).offsets(rows.start)
    differs = [time_zone(reading).offsets(rows.start) != ours for reading in stated.readings]
    # An entry's time_zone says which meaning of EST is the right one.
    if rows.frame.sheet.heading.entry.time_zone:
        return np.asarray(np.logical_and.reduce(differs))
    return np.asarray(np.logical_or.reduce(differs))


def _mark_zone(rows: TimedRows, stated: StatedZone, used: str | None, where: str, among: np.ndarray | bool) -> None:
    note = f"names a time zone in {where}, and its times were read as {used or 'Eastern prevailing time'}"
    if stated.fixed_offset:
        note += (
            f' (set time_zone to "{stated.name}" if its clock changes in summer, and else to "{stated.fixed_offset}")'
        )
    rows.frame.assume(_differs(rows, stated, used) & among, Mark.CONTRADICTED, note)


def _check_zones(rows: TimedRows) -> None:
    frame, heading = rows.frame, rows.frame.sheet.heading
    for name, zone in heading.stated_zones.items():
        if name.endswith("_utc") or frame.has_local_times:
            used = "UTC" if name.endswith("_utc") else heading.time_zone
            _mark_zone(rows, zone, used, f"the heading {heading.quoted(name)}", True)
    if not frame.has_local_times or any(name.endswith("_utc") for name in heading.places):
        return
    for name, text in heading.ignored.items():
        if name in frame.coded and squeeze(text) in _ZONE_COLUMNS:
            cells = frame.coded[name]
            # A column that has both EST and EDT means each as it stands.
            changes = len(set(cells.values) - {""}) > 1
            for value in filter(None, dict.fromkeys(cells.values[:50])):
                stated = zone_in(value) or zone_in(f"UTC{value}")
                if stated and changes and stated.fixed_offset:
                    stated = StatedZone(stated.fixed_offset)
                if stated:
                    where = f'its column {heading.quoted(name)} ("{value[:30]}")'
                    _mark_zone(rows, stated, heading.time_zone, where, cells.where(value.__eq__))
    is_named_by_us = all(name.endswith("_ept") and not heading.own_words(name) for name in heading.time_columns)
    if not heading.stated_zones and not heading.entry.time_zone and not is_named_by_us:
        for text in (_ZONE_OF_A_MOMENT.sub("", heading.title), *frame.sheet.names):
            if stated := zone_in(text, is_about_time=False):
                _mark_zone(rows, stated, None, "its name or title", True)


def _check_hour_ending(rows: TimedRows, name: str) -> None:
    frame, heading = rows.frame, rows.frame.sheet.heading
    zone = time_zone(heading.time_zone)
    days = zone.days_of(rows.start)
    stated, _ = Dates(frame).hour_numbers(days, name)
    by_the_clock = zone.wall_of(rows.start) % PER_DAY // PER_HOUR + 1
    # On the days that the clocks change, some files number the hours in order, or call the repeated one 25.
    in_order = (rows.start - zone.day_starts(days)) // PER_HOUR + 1
    agrees = (stated == by_the_clock) | (stated == in_order) | ((stated == 25) & (in_order == by_the_clock + 1))
    wrong = ~agrees & ~frame.coded[name].blank & (rows.start != NONE)
    if wrong.any():
        n = int(wrong.argmax())
        cell = frame.coded[name].values[frame.coded[name].codes[n]]
        note = (
            f'has "{cell[:20]}" in its column {heading.quoted(name)} in row {frame.rows[n]}, whose time was read as in '
            f"hour ending {by_the_clock[n]} (check whether the times begin or end their intervals)"
        )
        frame.assume(wrong, Mark.CONTRADICTED, note)


def _check_date(rows: TimedRows) -> None:
    """A column of dates that agrees with most rows' times is the rows' day, and must agree with all of them."""
    frame, heading = rows.frame, rows.frame.sheet.heading
    cells = frame.coded["date_of_time"]
    readings = [stamps.parse_stamp(text)[0] for text in cells.values]
    zones = [time_zone(heading.time_zone), *([time_zone("UTC")] if not frame.has_local_times else [])]
    ours = [zone.days_of(at) for zone in zones for at in (rows.start, rows.stamps)]
    agrees = np.zeros(len(frame), bool)
    for order in ("month_first", "day_first"):
        days = cells.spread([getattr(reading, order) or NONE for reading in readings], np.int64)
        agrees |= np.logical_or.reduce([days == own for own in ours])
    if 2 * agrees.sum() > len(frame):
        note = f"has a column {heading.quoted('date_of_time')} that gives another day than the row's time does"
        frame.assume(~agrees & ~cells.blank, Mark.CONTRADICTED, note)


def _check_length(rows: TimedRows, name: str) -> None:
    frame, cells = rows.frame, rows.frame.coded[name]
    lengths = [_MINUTES.get(squeeze(text), 0) for text in cells.values]
    if MINUTES in rows.table.columns and all(n or not text for n, text in zip(lengths, cells.values, strict=True)):
        stated = cells.spread(lengths, np.int8)
        note = (
            f"has a column {frame.sheet.heading.quoted(name)} that was not used, and may be minutes, the row's length"
        )
        frame.assume((stated > 0) & (stated != rows.minutes), Mark.IGNORED_COLUMN, note)


def check_times(rows: TimedRows) -> None:
    """Marks the rows whose time zone, hour ending, date or length the file states otherwise than they were read."""
    frame, heading = rows.frame, rows.frame.sheet.heading
    if not len(frame):
        return
    _check_zones(rows)
    # Beside operating_day, hour_ending has placed the rows or been compared already.
    if "hour_ending" in frame and "operating_day" not in frame:
        _check_hour_ending(rows, "hour_ending")
    if "date_of_time" in frame:
        _check_date(rows)
    for name, text in heading.ignored.items():
        if name in frame.coded and squeeze(text) in column_names.HOUR_ENDING.split():
            _check_hour_ending(rows, name)
        elif name in frame.coded and _LENGTH.fullmatch(squeeze(text)):
            _check_length(rows, name)
