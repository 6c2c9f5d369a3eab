"""Converts between intervals and the clock of any time zone, for whole columns at once.

A *wall* time is what the zone's clock shows. Like an interval, it is counted in five-minute steps since 1970.
"""

from bisect import bisect_left
from datetime import datetime, tzinfo
from functools import cache

import numpy as np

from pjm_settle_transforms.basics.calendar import EASTERN, FIRST_DAY, INTERVAL_SECONDS, LAST_DAY, PER_HOUR, day_start
from pjm_settle_transforms.reading.words.zone_words import time_zone_of

PER_DAY = 24 * PER_HOUR
_WEEK = 7 * PER_DAY


class TimeZone:
    """A zone's clock changes over the whole calendar, held as arrays."""

    def __init__(self, zone: tzinfo) -> None:
        def offset(interval: int) -> int:
            ahead = datetime.fromtimestamp(interval * INTERVAL_SECONDS, zone).utcoffset()
            return int(ahead.total_seconds()) // INTERVAL_SECONDS if ahead else 0

        changes, offsets = [], [offset(day_start(FIRST_DAY))]
        for start in range(day_start(FIRST_DAY), day_start(LAST_DAY), _WEEK):
            if offset(start + _WEEK) != offsets[-1]:
                week = range(start, start + _WEEK + 1)
                changes.append(week[bisect_left(week, True, key=lambda interval: offset(interval) != offsets[-1])])
                offsets.append(offset(changes[-1]))
        self._changes, self._offsets = np.array(changes, np.int64), np.array(offsets)

    def offsets(self, intervals: np.ndarray) -> np.ndarray:
        """Returns how many five-minute steps the clock is ahead of UTC at each interval."""
        return self._offsets[np.searchsorted(self._changes, intervals, "right")]

    def wall_of(self, intervals: np.ndarray) -> np.ndarray:
        return intervals + self.offsets(intervals)

    def days_of(self, intervals: np.ndarray) -> np.ndarray:
        """Returns the clock's date at each interval, in days since 1970."""
        return self.wall_of(intervals) // PER_DAY

    def from_wall(self, wall: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Returns the earliest and the latest interval that each wall time can be, and whether spring skips it.

        The earliest and the latest differ only in the hour that autumn repeats.
        """
        by_old, by_new = wall - self.offsets(wall - PER_DAY), wall - self.offsets(wall + PER_DAY)
        old_holds, new_holds = self.wall_of(by_old) == wall, self.wall_of(by_new) == wall
        early = np.where(new_holds & ~old_holds, by_new, by_old)
        return early, np.where(new_holds, by_new, early), ~old_holds & ~new_holds

    def day_starts(self, days: np.ndarray) -> np.ndarray:
        return self.from_wall(days * PER_DAY)[0]

    def day_lengths(self, days: np.ndarray) -> np.ndarray:
        """Returns how many intervals each day has."""
        return self.day_starts(days + 1) - self.day_starts(days)


@cache
def time_zone(name: str | None = None) -> TimeZone:
    """Returns the named zone. The default is Eastern time, whose dates are the operating days."""
    return TimeZone(time_zone_of(name) if name else EASTERN)
