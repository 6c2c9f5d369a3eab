"""Eastern clock time for whole columns at once, and the order of rows in the hour that autumn repeats.

A *wall* time is counted like an interval, but on the Eastern clock.
"""

from datetime import UTC, datetime, time, timedelta
from functools import cache

import numpy as np

from pjm_settle_transforms.calendar import EASTERN, FIRST_DAY, LAST_DAY, PER_HOUR, interval_at

PER_DAY = 24 * PER_HOUR
_SUMMER, _WINTER = 4 * PER_HOUR, 5 * PER_HOUR


@cache
def _changes() -> np.ndarray:
    """The intervals at which summer time starts and ends, in turn. The clocks change on Sundays at 2:00."""
    changes, summer = [], False
    sunday = FIRST_DAY + timedelta(6 - FIRST_DAY.weekday())
    while sunday <= LAST_DAY:
        if bool(datetime.combine(sunday, time(12), EASTERN).dst()) != summer:
            changes.append(interval_at(datetime.combine(sunday, time(2), UTC)) + (_SUMMER if summer else _WINTER))
            summer = not summer
        sunday += timedelta(7)
    return np.array(changes)


def wall_of(intervals: np.ndarray) -> np.ndarray:
    return intervals - np.where(np.searchsorted(_changes(), intervals, "right") % 2, _SUMMER, _WINTER)


def days_of(intervals: np.ndarray) -> np.ndarray:
    """Operating days, counted from 1970."""
    return wall_of(intervals) // PER_DAY


def day_lengths(days: np.ndarray) -> np.ndarray:
    """How many intervals each operating day has."""
    return from_wall((days + 1) * PER_DAY)[0] - from_wall(days * PER_DAY)[0]


def from_wall(wall: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The earliest and latest interval that each wall time can be, and where spring skips it."""
    summer, winter = wall_of(wall + _SUMMER) == wall, wall_of(wall + _WINTER) == wall
    early = wall + np.where(summer, _SUMMER, _WINTER)
    return early, np.where(winter, wall + _WINTER, early), ~summer & ~winter


def _earliest_rising(early: list[int], late: list[int]) -> list[int] | None:
    chosen: list[int] = []
    repeated = False
    for first, second in zip(early, late, strict=True):
        # Equal duplicates are harmless, except where they could be the two passes of the hour.
        least = chosen[-1] + (repeated or first != second) if chosen else first
        if second < least:
            return None
        chosen.append(first if first >= least else second)
        repeated = first != second
    return chosen


def _only_rising(early: np.ndarray, late: np.ndarray) -> np.ndarray | None:
    """The one choice between `early` and `late` that keeps the rows in time order, if there is just one."""
    soonest = _earliest_rising(early.tolist(), late.tolist())
    latest = _earliest_rising((-late[::-1]).tolist(), (-early[::-1]).tolist())
    return np.array(soonest) if soonest and latest and soonest == [-at for at in reversed(latest)] else None


def resolve_by_order(early: np.ndarray, late: np.ndarray, series: np.ndarray, usable: np.ndarray) -> None:
    """Makes `early` and `late` equal wherever the order of a series' rows on that day leaves one choice."""
    days = days_of(early)
    rows = np.flatnonzero(usable & np.isin(days, np.unique(days[usable & (early != late)])))
    if not len(rows):
        return
    ends = early[usable][[0, -1]]
    rows = rows[np.lexsort((days[rows], series[rows]))]
    breaks = np.flatnonzero((np.diff(series[rows]) != 0) | (np.diff(days[rows]) != 0)) + 1
    solved: dict[bytes, np.ndarray | None] = {}
    for group in np.split(rows, breaks):
        first, second = early[group], late[group]
        pattern = first.tobytes() + second.tobytes()
        if pattern not in solved:
            rising, falling = _only_rising(first, second), _only_rising(-second, -first)
            if rising is not None and falling is not None:
                # The two passes alone show no direction, so the file's own decides.
                solved[pattern] = rising if ends[0] < ends[1] else -falling if ends[0] > ends[1] else None
            else:
                solved[pattern] = rising if falling is None else -falling
        if (choice := solved[pattern]) is not None:
            early[group] = late[group] = choice
