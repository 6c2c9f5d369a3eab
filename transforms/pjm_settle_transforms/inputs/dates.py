"""Reads one column of dates, stamps or hours ending, and marks the cells that are none."""

import re
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from pjm_settle_transforms.calendar import INTERVAL_SECONDS, PER_HOUR
from pjm_settle_transforms.families import INPUT_TABLES
from pjm_settle_transforms.inputs import eastern, stamps
from pjm_settle_transforms.inputs.eastern import PER_DAY
from pjm_settle_transforms.inputs.faults import Found, joined
from pjm_settle_transforms.inputs.frames import Frame
from pjm_settle_transforms.inputs.layouts import BEGINNINGS, ENDINGS

_COLUMNS = [column for table in INPUT_TABLES.values() for column in table.columns]
_DATED = {
    *(*BEGINNINGS, *ENDINGS, "operating_day", "month"),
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


_MESSAGES = {
    _Flaw.UNREADABLE: "{} is not a date and time from 1997 to 2099. Write it like 2024-07-16 13:05.",
    _Flaw.DAY_OR_MONTH: "{} could be read day first or month first. Write dates like 2024-07-16.",
    _Flaw.OFF_GRID: "{} is off the five-minute grid. Give the interval's own time, such as 13:05:00.",
    _Flaw.SKIPPED: "{} is in the hour that the clocks skip in spring. Remove the row, or give times in UTC.",
    _Flaw.NOT_EASTERN: "{} has a zone that is not Eastern. Remove the zone, or rename the column to end in _utc.",
}


@dataclass
class Times:
    """Each row's earliest and latest possible interval, which differ only in the repeated hour."""

    name: str
    early: np.ndarray
    late: np.ndarray
    found: Found


class Dates:
    """Reads a frame's date columns, which together show whether it puts the month first."""

    def __init__(self, frame: Frame) -> None:
        self.frame = frame
        names = [name for name in _DATED if name in frame]
        self.stamps = {name: [stamps.parse_stamp(text) for text in frame.coded[name].values] for name in names}
        every = (stamp for column in self.stamps.values() for stamp in column)
        self.order = stamps.date_order(every, foreign=frame.sheet.delimiter == ";" or frame.decimal_mark.comma)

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
        if self.order is stamps.Order.MONTH_FIRST and any(day.separator for day in chosen):
            self.frame.note("dates month first")
        return days, seconds, flaws

    def _mark(self, name: str, flaws: np.ndarray, messages: dict[_Flaw, str]) -> None:
        cells = self.frame.coded[name]
        for flaw in np.unique(flaws[flaws > 0]) if flaws.any() else ():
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
        return self.frame.coded[name].spread(np.where(flaws, NONE, days), np.int32)

    def times(self, name: str, ending: bool = False) -> Times:
        days, seconds, flaws = self._parts(name)
        offsets = np.array([np.nan if clock.offset is None else clock.offset for _, clock in self.stamps[name]], float)
        if name.endswith("_utc"):
            offsets = np.nan_to_num(offsets)
            # Without its time, a UTC date is in either of two operating days.
            days[seconds < 0] = NONE
        elif name.endswith("_ept") and name.replace("_ept", "_utc") not in self.frame:
            flaws[(flaws == 0) & ~np.isnan(offsets) & ~np.isin(offsets, (-4 * 3600, -5 * 3600))] = _Flaw.NOT_EASTERN
        zoned = ~np.isnan(offsets)
        seconds = np.where(seconds < 0, stamps.DAY_SECONDS / 2, seconds) - np.nan_to_num(offsets)
        # Under a second off is the noise of a spreadsheet's floats.
        steps = np.round(seconds / INTERVAL_SECONDS)
        off_grid = np.abs(seconds - steps * INTERVAL_SECONDS) >= 1
        steps = np.where(off_grid, seconds // INTERVAL_SECONDS + ending, steps)
        flaws[off_grid & (flaws == 0)] = _Flaw.OFF_GRID
        early = late = wall = days * PER_DAY + steps.astype(np.int64)
        if not zoned.all():
            early, late, skipped = eastern.from_wall(wall)
            if ending:
                # When the clocks change, an end is written by either the old clock or the new.
                before, after, gone = eastern.from_wall(wall - 1)
                early = np.where(skipped, before + 1, np.where(gone, early, np.minimum(early, before + 1)))
                late = np.where(skipped, after + 1, late)
                skipped &= gone
            flaws[skipped & ~zoned & (flaws == 0)] = _Flaw.SKIPPED
            early, late = np.where(zoned, wall, early), np.where(zoned, wall, late)
        self._mark(name, flaws, _MESSAGES)
        cells = self.frame.coded[name]
        early, late = (np.where(days == NONE, NONE, choice) for choice in (early, late))
        spread = cells.spread(early, np.int32)
        return Times(name, spread, spread if (early == late).all() else cells.spread(late, np.int32), cells.found)

    def hours(self, days: np.ndarray) -> Times:
        """The start of each `hour_ending`."""
        cells, faults = self.frame.coded["hour_ending"], self.frame.faults
        pattern = re.compile(r"(?:he)?\s*(\d\d?)(?:[.,]0+|:?00|:00:00)?\s*(\*?)", re.ASCII)
        matches = [pattern.fullmatch(text.lower()) for text in cells.values]
        hour = cells.spread([int(match[1]) if match else 0 for match in matches], np.int32)
        starred = cells.spread([bool(match and match[2]) for match in matches], bool)
        found = joined(self.frame.coded["operating_day"].found, cells.found)
        valid = (hour >= 1) & (hour <= 24)
        message = "hour_ending is not 1 to 24 or 2*. Number the hours so, with 2* for the repeated autumn hour."
        faults.mark(~valid & ~cells.blank, message, found)
        early, late, skipped = eastern.from_wall(days * PER_DAY + np.where(valid, hour - 1, 12) * PER_HOUR)
        dated = days != NONE
        faults.mark(skipped & dated, _MESSAGES[_Flaw.SKIPPED].format("hour_ending"), found)
        message = "hour_ending has a *, but that hour is not repeated. Use 2* only on the day the clocks go back."
        faults.mark(starred & dated & (early == late), message, found)
        known = dated & valid
        early, late = (np.where(known, at, NONE).astype(np.int32) for at in (np.where(starred, late, early), late))
        return Times("hour_ending", early, late, found)
