"""What the order of rows shows: which pass of autumn's repeated hour they are in, and which dates are wrong."""

from itertools import pairwise

import numpy as np

from pjm_settle_transforms.basics.calendar import PER_HOUR
from pjm_settle_transforms.reading.times.zones import PER_DAY
from pjm_settle_transforms.reading.words import stamps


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


def resolve_by_order(
    early: np.ndarray, late: np.ndarray, series: np.ndarray, days: np.ndarray, usable: np.ndarray
) -> None:
    """Makes `early` and `late` equal wherever the order of a series' rows on that day leaves one choice."""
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


def midnight_ends_its_date(days: np.ndarray, seconds: np.ndarray) -> bool | None:
    """Whether an end of 0:00 stands for 24:00 of its own date. None if the rows do not show."""
    midnights, others = seconds == 0, seconds > 0
    shared = np.intersect1d(days[midnights], days[others])
    if not len(shared):
        return False
    times = seconds[(days == shared[0]) & (seconds >= 0)]
    later = times[times > 0]
    # Within its date, it comes next to the evening's rows and not the morning's.
    if later[0] != later[-1] and (times[-1] == 0 if later[0] < later[-1] else times[0] == 0):
        return True
    ends_in_the_evening = seconds[days == days.max()].max() >= 23 * 3600
    return None if days.min() in shared and ends_in_the_evening else False


def _is_in_order(days: list[int]) -> bool:
    return days in (sorted(days), sorted(days, reverse=True))


def _steps_of_a_day(days: list[int]) -> int:
    return sum(abs(second - first) == 1 for first, second in pairwise(days))


def swapped_dates(days: list[int], may_be_swapped: set[int]) -> dict[int, int]:
    """The dates, in a file's order, that fall into line once day and month change places, with what they become.

    Excel does this to the first twelve days of each month when it opens dates that are in the other order, and leaves
    the rest as text.
    """
    swaps = {day: other for day in may_be_swapped if (other := stamps.swapped(day)) and other != day}
    mended = [swaps.get(day, day) for day in days]
    has_a_sign = not _is_in_order(days) or len(may_be_swapped) < len(days)
    return swaps if has_a_sign and _is_in_order(mended) and _steps_of_a_day(mended) > _steps_of_a_day(days) else {}


def misdated(at: np.ndarray, series: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """The rows that have the right time of day for their place in an even run, but another date; and that place."""
    order = np.argsort(series, kind="stable") if (np.diff(series) < 0).any() else np.arange(len(at))
    at, series = at[order].astype(np.int64), series[order]
    first, before, own, after, last = (at[n : len(at) - 4 + n] for n in range(5))
    step = before - first
    expected = before + step
    wrong = (own != expected) & (after == expected + step) & (last == after + step) & (series[:-4] == series[4:])
    wrong &= (step != 0) & (np.abs(step) <= PER_HOUR)
    # A date in another season is an hour off as well.
    wrong &= np.isin((own - expected) % PER_DAY, (0, PER_HOUR, PER_DAY - PER_HOUR)) & (
        np.abs(own - expected) > PER_HOUR
    )
    return order[2:-2][wrong], expected[wrong]
