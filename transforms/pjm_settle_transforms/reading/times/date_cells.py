"""Parses one column of dates, stamps or hours ending, and gives a fault to each row that cannot be read."""

import re
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from pjm_settle_transforms.basics.calendar import INTERVAL_SECONDS, PER_HOUR
from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.reading.cells.frame import Frame
from pjm_settle_transforms.reading.header.column_keys import ColumnKey
from pjm_settle_transforms.reading.layouts import BEGINNINGS, ENDINGS
from pjm_settle_transforms.reading.outcome.faults import Quote, quote_together
from pjm_settle_transforms.reading.settings.entries import FILE_NAME
from pjm_settle_transforms.reading.times import row_order
from pjm_settle_transforms.reading.times.zones import PER_DAY, time_zone
from pjm_settle_transforms.reading.words import stamps
from pjm_settle_transforms.tables.declarations import Mark

_COLUMNS = [column for table in INPUT_TABLES.values() for column in table.columns]
_DATE_COLUMNS = {
    *(*BEGINNINGS, *ENDINGS, "operating_day", "date_of_time", "month"),
    *(column.heading for column in _COLUMNS if column.kind == "day"),
    *(f"{column.name}_{zone}" for column in _COLUMNS if column.kind == "time" for zone in ("utc", "ept")),
}
# Stands for a missing interval or day. Both are counted from 1970, which is long before any date that is read.
NO_TIME = 0


class _Flaw(IntEnum):
    """What is wrong with one distinct value of a column."""

    NONE = 0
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


@dataclass(frozen=True)
class TimeColumn:
    """Each row's earliest and latest possible interval. The two differ only in the hour that autumn repeats."""

    name: str
    early: np.ndarray
    late: np.ndarray
    quote: Quote


class DateReader:
    """Parses a frame's date and time columns, which together show whether the file puts the month first."""

    def __init__(self, frame: Frame, with_dates_of_times: bool = False) -> None:
        self.frame = frame
        self.zone = time_zone(frame.header.time_zone)
        # The rows whose time their day does not have, and the rows that end just as the clocks go forward.
        self.no_such_time = self.at_spring_change = np.zeros(len(frame), bool)
        # Whether any time had no offset, and so was read on the clock of `zone`.
        self.saw_local_times = False
        # A date beside whole stamps is not used, so it is no evidence of the order of day and month.
        names = [name for name in _DATE_COLUMNS if name in frame and (name != "date_of_time" or with_dates_of_times)]
        self.stamps = {name: list(map(stamps.parse_stamp, frame.texts[name].values)) for name in names}
        self._swapped: dict[str, tuple[dict[int, int], list[int]]] = {}
        every = (stamp for column in self.stamps.values() for stamp in column)
        self.order = stamps.date_order(every, foreign=frame.sheet.delimiter == ";" or frame.decimal_mark.comma)

    def _swaps(self, name: str, days: np.ndarray) -> dict[int, int]:
        """Finds the dates that Excel has turned round, and what each should be."""
        if name not in (*BEGINNINGS, *ENDINGS, "operating_day") or not self.frame.header.layouts[0].timed:
            return {}
        in_order = [day for day in dict.fromkeys(days.tolist()) if day != NO_TIME]
        if len(in_order) < 3:
            return {}
        # A date that is still text is read by the file's order of day and month.
        as_text = {stamps.choose_date(day, self.order) for day, _ in self.stamps[name] if day.separator}
        return row_order.swapped_dates(in_order, set(in_order) - as_text)

    def swapped_days(self, name: str) -> np.ndarray:
        """Returns noon of the day that was meant for each row whose day and month are swapped, and else `NO_TIME`."""
        swaps, days = self._swapped.get(name, ({}, []))
        if not swaps:
            return np.zeros(len(self.frame), np.int32)
        noons = [swaps[day] * PER_DAY + 16 * PER_HOUR if day in swaps else NO_TIME for day in days]
        return self.frame.texts[name].per_row(noons, np.int32)

    def _without_rounding(self, name: str, seconds: np.ndarray) -> np.ndarray:
        """Moves Excel date serials back onto the grid. Excel saves a serial with only the decimals that it shows."""
        texts = self.frame.texts[name].values
        every = "".join(texts)
        digits = [stamps.serial_decimals(text) for text in texts] if "." in every or "," in every else []
        if max(digits, default=0) < 2:
            return seconds
        step = 3600 if max(digits) == 2 else INTERVAL_SECONDS
        nearest = np.round(seconds / step) * step
        within_rounding = np.abs(seconds - nearest) <= stamps.DAY_SECONDS / 10 ** max(digits) / 2 + 0.001
        return np.where((np.array(digits) > 0) & within_rounding, nearest, seconds)

    def _parse(self, name: str) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Returns the day, the seconds into the day, and the `_Flaw` of each distinct value in a column."""
        column = self.stamps[name]
        chosen = {day: stamps.choose_date(day, self.order) or NO_TIME for day in {day for day, _ in column}}
        days = np.array([chosen[day] for day, _ in column], np.int64)
        seconds = np.array([clock.seconds for _, clock in column], float)
        flaws = np.where(seconds < 0, _Flaw.UNREADABLE, _Flaw.NONE).astype(np.int8)
        if NO_TIME in chosen.values():
            unclear = {day for day in chosen if stamps.is_unclear(day, self.order)}
            flaws[days == NO_TIME] = _Flaw.UNREADABLE
            flaws[[day in unclear for day, _ in column]] = _Flaw.DAY_OR_MONTH
            flaws[[not text for text in self.frame.texts[name].values]] = _Flaw.NONE
        if swaps := self._swaps(name, days):
            self._swapped[name] = (swaps, days.tolist())
            flaws[np.isin(days, list(swaps))] = _Flaw.SWAPPED
        if self.order is stamps.DateOrder.MONTH_FIRST and any(day.separator for day in chosen):
            self.frame.remarks.note("dates month first")
        return days, seconds, flaws

    def _report(self, name: str, flaws: np.ndarray, messages: dict[_Flaw, str]) -> None:
        """Gives each flawed value's rows a fault."""
        cells = self.frame.texts[name]
        for flaw in sorted(set(flaws[flaws > 0].tolist())):
            self.frame.remarks.fault(cells.per_row(flaws == flaw), messages[_Flaw(flaw)].format(name), cells.quote)

    def days(self, name: str, required: bool = True) -> np.ndarray:
        """Parses a column of dates into each row's days since 1970, or `NO_TIME`."""
        days, seconds, flaws = self._parse(name)
        # A day with float noise may fall just short of midnight; any other time of day could be in any zone.
        days = days + ((days != NO_TIME) & (seconds > stamps.DAY_SECONDS - 1) & (seconds < stamps.DAY_SECONDS))
        has_a_time_of_day = (seconds >= 1) & (np.abs(seconds + 0.5 - stamps.DAY_SECONDS) >= 0.5)
        flaws[(flaws == 0) & (days != NO_TIME) & has_a_time_of_day] = _Flaw.UNREADABLE
        if required:
            flaws[(flaws == 0) & (days == NO_TIME)] = _Flaw.UNREADABLE
        else:
            flaws[[not text for text in self.frame.texts[name].values]] = _Flaw.NONE
        unreadable = "{} is not a date from 1997 to 2099. Write it like 2024-07-16, with no time of day."
        self._report(name, flaws, _MESSAGES | {_Flaw.UNREADABLE: unreadable})
        return self.frame.texts[name].per_row(np.where((flaws > 0) & (flaws != _Flaw.SWAPPED), NO_TIME, days), np.int32)

    def _offsets(self, name: str, days: np.ndarray, flaws: np.ndarray) -> np.ndarray:
        """Returns each distinct value's offset in seconds, or NaN if it is in the file's own zone. Adds to `flaws`."""
        offsets = np.array([np.nan if clock.offset is None else clock.offset for _, clock in self.stamps[name]], float)
        unread = (flaws > 0) | (days == NO_TIME)
        zone_is_given = bool(self.frame.header.time_zone)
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
                self.frame.remarks.mark(self.frame.texts[name].per_row(odd), Mark.ODD_OFFSET, _ODD_OFFSET.format(name))
        return offsets

    def times(self, name: str, ending: bool = False) -> TimeColumn:
        """Parses a column of stamps into intervals. `ending` is whether the stamps end their rows."""
        days, seconds, flaws = self._parse(name)
        seconds, offsets = self._without_rounding(name, seconds), self._offsets(name, days, flaws)
        if name.endswith("_utc"):
            # Without its time, a UTC date is in either of two operating days.
            days[seconds < 0] = NO_TIME
        if ending and (name == "end_time" or any(start in self.frame for start in BEGINNINGS)):
            # An end such as 00:14 includes its minute, and 00:14:59 its second.
            short_by = -seconds % INTERVAL_SECONDS
            seconds = np.where((seconds >= 0) & np.isin(short_by, (1, 60)), seconds + short_by, seconds)
        zoned = ~np.isnan(offsets)
        self.saw_local_times |= bool((~zoned & (days != NO_TIME)).any())
        seconds = np.where(seconds < 0, stamps.DAY_SECONDS / 2, seconds) - np.nan_to_num(offsets)
        # Under a second off is the noise of a spreadsheet's floats.
        steps = np.round(seconds / INTERVAL_SECONDS)
        off_grid = np.abs(seconds - steps * INTERVAL_SECONDS) >= 1
        steps = np.where(off_grid, seconds // INTERVAL_SECONDS + ending, steps)
        flaws[off_grid & (flaws == 0)] = _Flaw.OFF_GRID
        early = late = wall = days * PER_DAY + steps.astype(np.int64)
        cells = self.frame.texts[name]
        if not zoned.all():
            early, late, skipped = self.zone.from_wall(wall)
            if ending:
                # When the clocks change, an end is written by either the old clock or the new.
                before, after, is_before_skipped = self.zone.from_wall(wall - 1)
                early = np.where(skipped, before + 1, np.where(is_before_skipped, early, np.minimum(early, before + 1)))
                late = np.where(skipped, after + 1, late)
                self.at_spring_change = cells.per_row((skipped != is_before_skipped) & ~zoned)
                skipped &= is_before_skipped
            flaws[skipped & ~zoned & (flaws == 0)] = _Flaw.SKIPPED
            self.no_such_time = self.no_such_time | cells.per_row(flaws == _Flaw.SKIPPED)
            early, late = np.where(zoned, wall, early), np.where(zoned, wall, late)
        self._report(name, flaws, _MESSAGES)
        early, late = (np.where(days == NO_TIME, NO_TIME, choice) for choice in (early, late))
        early_by_row = cells.per_row(early, np.int32)
        late_by_row = early_by_row if (early == late).all() else cells.per_row(late, np.int32)
        return TimeColumn(name, early_by_row, late_by_row, cells.quote)

    def hour_numbers(self, days: np.ndarray, name: ColumnKey = "hour_ending") -> tuple[np.ndarray, np.ndarray]:
        """Returns each row's hour ending, or 0 if it is unreadable, and whether it has a star, as 2* does."""
        cells = self.frame.texts[name]
        matches = [_HOUR_ENDING.fullmatch(text.lower()) for text in cells.values]
        hour = cells.per_row([int(match[1]) if match else 0 for match in matches], np.int32)
        times = [stamps.time_of_day(text) for text in cells.values]
        if any(time is not None for time in times):
            seconds = cells.per_row([-1 if time is None else round(time) for time in times], np.int32)
            hour = np.where((seconds > 0) & (seconds % 3600 == 0), seconds // 3600, hour)
            # Excel shows 24:00 as 0:00 or 12:00 AM.
            if (seconds == 0).any() and row_order.midnight_ends_its_date(days, seconds):
                hour = np.where(seconds == 0, 24, hour)
        return hour, cells.per_row([bool(match and match[2]) for match in matches], bool)

    def hours(self, days: np.ndarray) -> TimeColumn:
        """Returns the interval at which each row's `hour_ending` starts, on these `days`."""
        cells, remarks = self.frame.texts["hour_ending"], self.frame.remarks
        self.saw_local_times = True
        hour, starred = self.hour_numbers(days)
        quote = quote_together(self.frame.texts["operating_day"].quote, cells.quote)
        valid = (hour >= 1) & (hour <= 24)
        message = "hour_ending is not 1 to 24 or 2*. Use 1 to 24, with 2* for the repeated autumn hour."
        remarks.fault(~valid & ~cells.blank, message, quote)
        early, late, skipped = self.zone.from_wall(days * PER_DAY + np.where(valid, hour - 1, 12) * PER_HOUR)
        dated = days != NO_TIME
        remarks.fault(skipped & dated, _MESSAGES[_Flaw.SKIPPED].format("hour_ending"), quote)
        message = "hour_ending has a *, but that hour is not repeated. Use 2* only on the day the clocks go back."
        remarks.fault(starred & dated & (early == late), message, quote)
        is_surplus = (hour == 25) & (self.zone.day_lengths(days) <= PER_DAY) if (hour == 25).any() else False
        self.no_such_time = self.no_such_time | (dated & (skipped | (starred & (early == late)) | is_surplus))
        known = dated & valid
        early, late = (np.where(known, at, NO_TIME).astype(np.int32) for at in (np.where(starred, late, early), late))
        return TimeColumn("hour_ending", early, late, quote)
