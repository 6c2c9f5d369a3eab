"""Tells from the order of rows which pass of autumn's repeated hour they are in, and which dates are wrong."""

from itertools import pairwise

import numpy as np

from pjm_settle_transforms.basics.calendar import PER_HOUR
from pjm_settle_transforms.reading.times.zones import PER_DAY
from pjm_settle_transforms.reading.words import stamps


def _earliest_rising(early: list[int], late: list[int]) -> list[int] | None:
    """Picks for each row the earliest of its two intervals that keeps the rows in order. Returns None if none does."""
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
    """Returns the choice between `early` and `late` that keeps the rows in time order, if there is exactly one."""
    soonest = _earliest_rising(early.tolist(), late.tolist())
    latest = _earliest_rising((-late[::-1]).tolist(), (-early[::-1]).tolist())
    return np.array(soonest) if soonest and latest and soonest == [-at for at in reversed(latest)] else None


def resolve_by_order(
    early: np.ndarray, late: np.ndarray, series: np.ndarray, days: np.ndarray, usable: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Returns `early` and `late`, made equal wherever the order of a series' rows on a day leaves only one choice."""
    rows = np.flatnonzero(usable & np.isin(days, np.unique(days[usable & (early != late)])))
    if not len(rows):
        return early, late
    first_in_file, last_in_file = early[usable][[0, -1]]
    early, late = early.copy(), late.copy()
    rows = rows[np.lexsort((days[rows], series[rows]))]
    breaks = np.flatnonzero((np.diff(series[rows]) != 0) | (np.diff(days[rows]) != 0)) + 1
    solved: dict[bytes, np.ndarray | None] = {}
    for group in np.split(rows, breaks):
        first, second = early[group], late[group]
        pattern = first.tobytes() + second.tobytes()
        if pattern not in solved:
            rising, falling = _only_rising(first, second), _only_rising(-second, -first)
            if falling is None:
                solved[pattern] = rising
            elif rising is None or first_in_file > last_in_file:
                solved[pattern] = -falling
            else:
                # The rows could run either way, so they follow the direction of the file as a whole, if it has one.
                solved[pattern] = rising if first_in_file < last_in_file else None
        if (choice := solved[pattern]) is not None:
            early[group] = late[group] = choice
    return early, late


def midnight_ends_its_date(days: np.ndarray, seconds: np.ndarray) -> bool | None:
    """Whether an end of 0:00 stands for 24:00 of its own date. Returns None if the rows do not show."""
    midnights, others = seconds == 0, seconds > 0
    shared = np.intersect1d(days[midnights], days[others])
    if not len(shared):
        return False
    times = seconds[(days == shared[0]) & (seconds >= 0)]
    later = times[times > 0]
    # It ends its date if it stands next to that date's evening rows, and not next to the morning rows.
    if later[0] != later[-1] and (times[-1] == 0 if later[0] < later[-1] else times[0] == 0):
        return True
    ends_in_the_evening = seconds[days == days.max()].max() >= 23 * 3600
    return None if days.min() in shared and ends_in_the_evening else False


def _is_in_order(days: list[int]) -> bool:
    return days in (sorted(days), sorted(days, reverse=True))


def _steps_of_a_day(days: list[int]) -> int:
    """Counts the neighbours in the list that are one day apart."""
    return sum(abs(second - first) == 1 for first, second in pairwise(days))


def swapped_dates(days: list[int], may_be_swapped: set[int]) -> dict[int, int]:
    """Finds the dates that fall into order once day and month change places, and returns what each should be.

    `days` are the file's distinct dates, in the file's order. When Excel opens dates that are in another country's
    order, it swaps the first twelve days of each month and leaves the rest as text.
    """
    swaps = {day: other for day in may_be_swapped if (other := stamps.with_day_and_month_swapped(day)) and other != day}
    mended = [swaps.get(day, day) for day in days]
    has_a_sign = not _is_in_order(days) or len(may_be_swapped) < len(days)
    return swaps if has_a_sign and _is_in_order(mended) and _steps_of_a_day(mended) > _steps_of_a_day(days) else {}


def misdated(at: np.ndarray, series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Finds the rows in an evenly spaced run that have the right time of day but another date.

    Returns their positions, and the intervals that the run expects there.
    """
    order = np.argsort(series, kind="stable") if (np.diff(series) < 0).any() else np.arange(len(at))
    at, series = at[order].astype(np.int64), series[order]
    # Each row is compared with the two rows before it and the two rows after it.
    first, before, own, after, last = (at[n : len(at) - 4 + n] for n in range(5))
    step = before - first
    expected = before + step
    wrong = (own != expected) & (after == expected + step) & (last == after + step) & (series[:-4] == series[4:])
    wrong &= (step != 0) & (np.abs(step) <= PER_HOUR)
    # A date in another season is an hour off as well.
    wrong &= np.isin((own - expected) % PER_DAY, (0, PER_HOUR, PER_DAY - PER_HOUR))
    wrong &= np.abs(own - expected) > PER_HOUR
    return order[2:-2][wrong], expected[wrong]
