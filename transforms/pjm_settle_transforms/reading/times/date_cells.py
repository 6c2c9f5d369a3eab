"""Reads one column of dates, stamps or hours ending, and marks the cells that are none."""

import re
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from pjm_settle_transforms.basics.calendar import INTERVAL_SECONDS, PER_HOUR
from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.reading.cells.frame import Frame
from pjm_settle_transforms.reading.layouts import BEGINNINGS, ENDINGS
from pjm_settle_transforms.reading.outcome.faults import Found, joined
from pjm_settle_transforms.reading.settings.entries import FILE_NAME
from pjm_settle_transforms.reading.times import row_order
from pjm_settle_transforms.reading.times.zones import PER_DAY, time_zone
from pjm_settle_transforms.reading.words import stamps
from pjm_settle_transforms.tables.declarations import Mark

_COLUMNS = [column for table in INPUT_TABLES.values() for column in table.columns]
_DATED = {
    *(*BEGINNINGS, *ENDINGS, "operating_day", "date_of_time", "month"),
    *(column.heading for column in _COLUMNS if column.kind == "day"),
    *(f"{column.name}_{zone}" for column in _COLUMNS if column.kind == "time" for zone in ("utc", "ept")),
}
# Interval 0 is in 1970, long before any date that is read.
NONE = 0


class _Flaw(IntEnum):
    NO = 0
    UNREADABLE = 1
    DAY_OR_MONTH = 2
    OFF_GRID = 3
    SKIPPED = 4
    NOT_EASTERN = 5
    NO_ZONE = 6
    SWAPPED = 7


_MESSAGES = {
    _Flaw.UNREADABLE: "{} is not a date and time from 1997 to 2099. Write it like 2024-07-16 13:05.",
    _Flaw.DAY_OR_MONTH: "{} could be read day first or month first. Write dates like 2024-07-16.",
    _Flaw.OFF_GRID: "{} is off the five-minute grid. Give the interval's own time, such as 13:05:00.",
    _Flaw.SKIPPED: "{} is in the hour that the clocks skip in spring. Remove the row, or give times in UTC.",
    _Flaw.NOT_EASTERN: "{} has a zone that is not Eastern. Remove the zone, or rename the column to end in _utc.",
    _Flaw.NO_ZONE: (
        "{} has no offset, so it may be UTC or Eastern. Keep the offsets that gridstatus writes, or say which in "
        f'{FILE_NAME}: [[files]], with match = "ITS NAME" and time_zone = "UTC" or "America/New_York".'
    ),
    _Flaw.SWAPPED: (
        "{} has its day and month swapped, as the order of the rows shows. Excel does this to dates in the other "
        "order. Get the file again, and keep its dates as text or write them like 2024-07-16."
    ),
}
_ODD_OFFSET = "has an offset in {} that Eastern time does not have on that date"
_HOUR_ENDING = re.compile(r"(?:he)?\s*(\d\d?)(?:[.,]0+|:?00|:00:00)?\s*(\*|x|dst)?", re.ASCII)


@dataclass
class Times:
    """Each row's earliest and latest possible interval, which differ only in the repeated hour."""

    name: str
    early: np.ndarray
    late: np.ndarray
    found: Found


class Dates:
    """Reads a frame's date columns, which together show whether it puts the month first."""

    def __init__(self, frame: Frame, with_dates_of_times: bool = False) -> None:
        self.frame = frame
        self.zone = time_zone(frame.sheet.heading.time_zone)
        # The rows whose time the day does not have, and those that end as the clocks go forward.
        self.no_such_time = self.at_spring_change = np.zeros(len(frame), bool)
        # The date beside whole stamps is not read, so it has no say.
        names = [name for name in _DATED if name in frame and (name != "date_of_time" or with_dates_of_times)]
        self.stamps = {name: list(map(stamps.parse_stamp, frame.coded[name].values)) for name in names}
        self._swapped: dict[str, tuple[dict[int, int], list[int]]] = {}
        every = (stamp for column in self.stamps.values() for stamp in column)
        self.order = stamps.date_order(every, foreign=frame.sheet.delimiter == ";" or frame.decimal_mark.comma)

    def _swaps(self, name: str, days: np.ndarray) -> dict[int, int]:
        if name not in (*BEGINNINGS, *ENDINGS, "operating_day") or not self.frame.sheet.heading.layouts[0].timed:
            return {}
        in_order = [day for day in dict.fromkeys(days.tolist()) if day != NONE]
        if len(in_order) < 3:
            return {}
        # A date that is still text is read by the file's order of day and month.
        as_text = {stamps.choose(day, self.order) for day, _ in self.stamps[name] if day.separator}
        return row_order.swapped_dates(in_order, set(in_order) - as_text)

    def swapped_days(self, name: str) -> np.ndarray:
        """For a row whose day and month are swapped, noon of the day that was meant. Otherwise NONE."""
        swaps, days = self._swapped.get(name, ({}, []))
        if not swaps:
            return np.zeros(len(self.frame), np.int32)
        noons = [swaps[day] * PER_DAY + 16 * PER_HOUR if day in swaps else NONE for day in days]
        return self.frame.coded[name].spread(noons, np.int32)

    def _without_rounding(self, name: str, seconds: np.ndarray) -> np.ndarray:
        """Excel saves a date serial with only the decimals that it shows."""
        texts = self.frame.coded[name].values
        every = "".join(texts)
        digits = [stamps.serial_decimals(text) for text in texts] if "." in every or "," in every else []
        if max(digits, default=0) < 2:
            return seconds
        step = 3600 if max(digits) == 2 else INTERVAL_SECONDS
        nearest = np.round(seconds / step) * step
        within_rounding = np.abs(seconds - nearest) <= stamps.DAY_SECONDS / 10 ** max(digits) / 2 + 0.001
        return np.where((np.array(digits) > 0) & within_rounding, nearest, seconds)

    def _parts(self, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """For each distinct value: its day, its seconds into the day, and its flaw."""
        column = self.stamps[name]
        chosen = {day: stamps.choose(day, self.order) or NONE for day in {day for day, _ in column}}
        days = np.array([chosen[day] for day, _ in column], np.int64)
        seconds = np.array([clock.seconds for _, clock in column], float)
        flaws = np.where(seconds < 0, _Flaw.UNREADABLE, _Flaw.NO).astype(np.int8)
        if NONE in chosen.values():
            unclear = {day for day in chosen if stamps.is_unclear(day, self.order)}
            flaws[days == NONE] = _Flaw.UNREADABLE
            flaws[[day in unclear for day, _ in column]] = _Flaw.DAY_OR_MONTH
            flaws[[not text for text in self.frame.coded[name].values]] = _Flaw.NO
        if swaps := self._swaps(name, days):
            self._swapped[name] = (swaps, days.tolist())
            flaws[np.isin(days, list(swaps))] = _Flaw.SWAPPED
        if self.order is stamps.Order.MONTH_FIRST and any(day.separator for day in chosen):
            self.frame.note("dates month first")
        return days, seconds, flaws

    def _mark(self, name: str, flaws: np.ndarray, messages: dict[_Flaw, str]) -> None:
        cells = self.frame.coded[name]
        for flaw in sorted(set(flaws[flaws > 0].tolist())):
            self.frame.faults.mark(cells.spread(flaws == flaw), messages[_Flaw(flaw)].format(name), cells.found)

    def days(self, name: str, required: bool = True) -> np.ndarray:
        """Days since 1970, or NONE."""
        days, seconds, flaws = self._parts(name)
        # A day with float noise may fall just short of midnight; any other time of day could be in any zone.
        days = days + ((days != NONE) & (seconds > stamps.DAY_SECONDS - 1) & (seconds < stamps.DAY_SECONDS))
        flaws[(flaws == 0) & (days != NONE) & (seconds >= 1) & (np.abs(seconds + 0.5 - stamps.DAY_SECONDS) >= 0.5)] = 1
        if required:
            flaws[(flaws == 0) & (days == NONE)] = _Flaw.UNREADABLE
        else:
            flaws[[not text for text in self.frame.coded[name].values]] = _Flaw.NO
        unreadable = "{} is not a date from 1997 to 2099. Write it like 2024-07-16, with no time of day."
        self._mark(name, flaws, _MESSAGES | {_Flaw.UNREADABLE: unreadable})
        return self.frame.coded[name].spread(np.where((flaws > 0) & (flaws != _Flaw.SWAPPED), NONE, days), np.int32)

    def _offsets(self, name: str, days: np.ndarray, flaws: np.ndarray) -> np.ndarray:
        """Each distinct value's offset in seconds, or NaN where it is in the file's own time zone."""
        offsets = np.array([np.nan if clock.offset is None else clock.offset for _, clock in self.stamps[name]], float)
        unread = (flaws > 0) | (days == NONE)
        zone_is_given = bool(self.frame.sheet.heading.time_zone)
        if name.endswith("_utc"):
            return np.nan_to_num(offsets)
        if name.startswith("interval_") and not zone_is_given:
            flaws[~unread & np.isnan(offsets)] = _Flaw.NO_ZONE
        elif name.endswith("_ept") and name.replace("_ept", "_utc") not in self.frame and not np.isnan(offsets).all():
            given = ~unread & ~np.isnan(offsets)
            if not zone_is_given:
                flaws[given & ~np.isin(offsets, (-4 * 3600, -5 * 3600))] = _Flaw.NOT_EASTERN
                first, last = (self.zone.offsets(self.zone.day_starts(days + n)) * INTERVAL_SECONDS for n in (0, 1))
                odd = given & (flaws == 0) & (offsets != first) & (offsets != last)
                self.frame.assume(self.frame.coded[name].spread(odd), Mark.ODD_OFFSET, _ODD_OFFSET.format(name))
        return offsets

    def times(self, name: str, ending: bool = False) -> Times:
        days, seconds, flaws = self._parts(name)
        seconds, offsets = self._without_rounding(name, seconds), self._offsets(name, days, flaws)
        if name.endswith("_utc"):
            # Without its time, a UTC date is in either of two operating days.
            days[seconds < 0] = NONE
        if ending and (name == "end_time" or any(start in self.frame for start in BEGINNINGS)):
            # An end such as 00:14 includes its minute, and 00:14:59 its second.
            short_by = -seconds % INTERVAL_SECONDS
            seconds = np.where((seconds >= 0) & np.isin(short_by, (1, 60)), seconds + short_by, seconds)
        zoned = ~np.isnan(offsets)
        self.frame.has_local_times |= bool((~zoned & (days != NONE)).any())
        seconds = np.where(seconds < 0, stamps.DAY_SECONDS / 2, seconds) - np.nan_to_num(offsets)
        # Under a second off is the noise of a spreadsheet's floats.
        steps = np.round(seconds / INTERVAL_SECONDS)
        off_grid = np.abs(seconds - steps * INTERVAL_SECONDS) >= 1
        steps = np.where(off_grid, seconds // INTERVAL_SECONDS + ending, steps)
        flaws[off_grid & (flaws == 0)] = _Flaw.OFF_GRID
        early = late = wall = days * PER_DAY + steps.astype(np.int64)
        cells = self.frame.coded[name]
        if not zoned.all():
            early, late, skipped = self.zone.from_wall(wall)
            if ending:
                # When the clocks change, an end is written by either the old clock or the new.
                before, after, gone = self.zone.from_wall(wall - 1)
                early = np.where(skipped, before + 1, np.where(gone, early, np.minimum(early, before + 1)))
                late = np.where(skipped, after + 1, late)
                self.at_spring_change = cells.spread((skipped != gone) & ~zoned)
                skipped &= gone
            flaws[skipped & ~zoned & (flaws == 0)] = _Flaw.SKIPPED
            self.no_such_time = self.no_such_time | cells.spread(flaws == _Flaw.SKIPPED)
            early, late = np.where(zoned, wall, early), np.where(zoned, wall, late)
        self._mark(name, flaws, _MESSAGES)
        early, late = (np.where(days == NONE, NONE, choice) for choice in (early, late))
        spread = cells.spread(early, np.int32)
        return Times(name, spread, spread if (early == late).all() else cells.spread(late, np.int32), cells.found)

    def hour_numbers(self, days: np.ndarray, name: str = "hour_ending") -> tuple[np.ndarray, np.ndarray]:
        """Each row's hour ending, or 0, and whether it has a star."""
        cells = self.frame.coded[name]
        matches = [_HOUR_ENDING.fullmatch(text.lower()) for text in cells.values]
        hour = cells.spread([int(match[1]) if match else 0 for match in matches], np.int32)
        times = [stamps.time_of_day(text) for text in cells.values]
        if any(time is not None for time in times):
            seconds = cells.spread([-1 if time is None else round(time) for time in times], np.int32)
            hour = np.where((seconds > 0) & (seconds % 3600 == 0), seconds // 3600, hour)
            # Excel shows 24:00 as 0:00 or 12:00 AM.
            if (seconds == 0).any() and row_order.midnight_ends_its_date(days, seconds):
                hour = np.where(seconds == 0, 24, hour)
        return hour, cells.spread([bool(match and match[2]) for match in matches], bool)

    def hours(self, days: np.ndarray) -> Times:
        """The start of each `hour_ending`."""
        cells, faults = self.frame.coded["hour_ending"], self.frame.faults
        self.frame.has_local_times = True
        hour, starred = self.hour_numbers(days)
        found = joined(self.frame.coded["operating_day"].found, cells.found)
        valid = (hour >= 1) & (hour <= 24)
        message = "hour_ending is not 1 to 24 or 2*. Number the hours so, with 2* for the repeated autumn hour."
        faults.mark(~valid & ~cells.blank, message, found)
        early, late, skipped = self.zone.from_wall(days * PER_DAY + np.where(valid, hour - 1, 12) * PER_HOUR)
        dated = days != NONE
        faults.mark(skipped & dated, _MESSAGES[_Flaw.SKIPPED].format("hour_ending"), found)
        message = "hour_ending has a *, but that hour is not repeated. Use 2* only on the day the clocks go back."
        faults.mark(starred & dated & (early == late), message, found)
        is_surplus = (hour == 25) & (self.zone.day_lengths(days) <= PER_DAY) if (hour == 25).any() else False
        self.no_such_time = self.no_such_time | (dated & (skipped | (starred & (early == late)) | is_surplus))
        known = dated & valid
        early, late = (np.where(known, at, NONE).astype(np.int32) for at in (np.where(starred, late, early), late))
        return Times("hour_ending", early, late, found)
