"""Spreads an hourly meter reading over the hour's twelve intervals, in the shape of a five-minute series."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from pjm_settle_kernels.jit import kernel, plain

# What became of an hour. Each but the first leaves it flat.
SHAPED, NO_SERIES, ALL_ZERO, GAP_TOO_LARGE = range(4)

_PER_HOUR = 12


class Shapes(NamedTuple):
    """For each hour: its twelve MW, what became of it, and the number of the series that was nearest, or -1."""

    mw: NDArray[np.int64]
    outcome: NDArray[np.int8]
    series: NDArray[np.int8]


def shape_hours(
    readings: NDArray[np.int64], values: NDArray[np.int64], counts: NDArray[np.bool_], gap_mw: int, gap_percent: int
) -> Shapes:
    """Shapes each reading by the series whose mean is nearest to it. The earlier series wins a tie.

    `values` is by series, hour and interval, and `counts` marks by series and hour those that are whole. An hour stays
    flat if its gap is over both `gap_mw` and `gap_percent` of its reading. All MW are integers of one scale, and
    nothing overflows while the values are within a billion and `gap_percent` is within 40.
    """
    if values.shape != (*counts.shape, _PER_HOUR) or counts.shape[1:] != readings.shape:
        raise ValueError("readings, values and counts must cover the same whole hours")
    hours = len(readings)
    shapes = Shapes(np.empty((hours, _PER_HOUR), np.int64), np.empty(hours, np.int8), np.empty(hours, np.int8))
    given = plain(readings, np.int64), plain(values, np.int64), plain(counts, np.bool_)
    _shape_hours(*given, int(gap_mw), int(gap_percent), *shapes)
    return shapes


@kernel()
def _shape_hours(
    readings: NDArray[np.int64],
    values: NDArray[np.int64],
    counts: NDArray[np.bool_],
    gap_mw: int,
    gap_percent: int,
    mw: NDArray[np.int64],
    outcome: NDArray[np.int8],
    nearest: NDArray[np.int8],
) -> None:
    for hour in range(len(readings)):
        # `gap` is twelve times the reading less the series' mean, which makes it a whole number.
        total, best, gap, size = _PER_HOUR * readings[hour], -1, 0, 0
        for series in range(len(values)):
            its_gap, its_size = total, 0
            for at in range(_PER_HOUR):
                its_gap -= values[series, hour, at]
                its_size += abs(values[series, hour, at])
            if counts[series, hour] and (best < 0 or abs(its_gap) < abs(gap)):
                best, gap, size = series, its_gap, its_size
        nearest[hour] = best
        if best < 0:
            outcome[hour] = NO_SERIES
        elif size == 0:
            outcome[hour] = ALL_ZERO
        elif abs(gap) > _PER_HOUR * gap_mw and 100 * abs(gap) > gap_percent * abs(total):
            outcome[hour] = GAP_TOO_LARGE
        else:
            outcome[hour] = SHAPED
        for at in range(_PER_HOUR):
            if outcome[hour] != SHAPED:
                mw[hour, at] = readings[hour]
                continue
            # The value and its share of the gap are rounded as one sum, since a half goes away from that sum's zero.
            value = values[best, hour, at]
            share, remainder = divmod(gap * abs(value), size)
            below = value + share
            mw[hour, at] = below + (2 * remainder > size or (2 * remainder == size and below >= 0))
