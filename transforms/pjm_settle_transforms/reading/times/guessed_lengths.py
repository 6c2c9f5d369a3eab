"""Tells how long rows are from the steps between their stamps, for a file that does not state their length.

Each series is judged day by day. Lengths are in five-minute intervals.
"""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.basics.calendar import PER_HOUR
from pjm_settle_transforms.reading.times.zones import time_zone

HALF_HOUR, QUARTER_HOUR = 6, 3


class Guess(NamedTuple):
    """Each row's length in intervals, and whether the stamps of its day suggest a longer length."""

    lengths: np.ndarray
    uncertain: np.ndarray


def _numbered(values: np.ndarray) -> np.ndarray:
    """Numbers the distinct values from 0, and returns the number of each value."""
    return pa.array(values).dictionary_encode().indices.to_numpy()


def _series_day_codes(inside: np.ndarray, series: np.ndarray) -> np.ndarray:
    """Gives each row a small number for its series and operating day."""
    first_hour = int(inside.min()) // PER_HOUR
    days = time_zone().days_of(np.arange(first_hour, int(inside.max()) // PER_HOUR + 1) * PER_HOUR)
    if days[0] == days[-1]:
        return series
    days -= days[0]
    pairs = series.astype(np.int64) * (int(days[-1]) + 1) + days[inside // PER_HOUR - first_hour]
    return pairs if pairs.max() < 4 * len(pairs) else _numbered(pairs)


class _SeriesDays:
    """Counts the stamps of each series on each day. `of_row` says which such day each row is in.

    Every other array has one entry for each day of each series.
    """

    def __init__(self, at: np.ndarray, inside: np.ndarray, series: np.ndarray) -> None:
        self.of_row = _numbered(_series_day_codes(inside, series))
        count = int(self.of_row.max()) + 1
        any_row = np.zeros(count, np.intp)
        any_row[self.of_row] = np.arange(len(at))
        self.series = series[any_row]
        self.intervals = time_zone().day_lengths(time_zone().days_of(inside[any_row]))

        # Corrections and duplicates repeat a stamp, which counts once.
        stamps = np.unique(self.of_row.astype(np.int64) << 32 | at)
        days, times = stamps >> 32, stamps & 0xFFFFFFFF
        self.stamps = np.bincount(days, minlength=count)
        # The longest length, in intervals, whose grid all of the day's stamps lie on.
        self.coarsest = np.ones(count, np.int8)
        for length in (QUARTER_HOUR, HALF_HOUR, PER_HOUR):
            self.coarsest[np.bincount(days[times % length != 0], minlength=count) == 0] = length
        hour_apart = (np.diff(stamps) == PER_HOUR) & (times[1:] % PER_HOUR == 0)
        self.hourly_steps = np.bincount(days[1:][hour_apart], minlength=count)

    def are_filled_at(self, lengths: np.ndarray | int) -> np.ndarray:
        """Whether rows of this length would cover each day exactly."""
        return (self.coarsest >= lengths) & (self.stamps * lengths == self.intervals)

    def suggest_more_than(self, lengths: np.ndarray) -> np.ndarray:
        """Whether each day's stamps look as if its rows were longer than this."""
        enough = np.where(self.coarsest == PER_HOUR, 2, 4)
        on_a_coarser_grid = (self.coarsest > lengths) & (self.stamps >= enough)
        # As when one stamp of an hourly day was mistyped.
        mostly_hourly = (lengths < PER_HOUR) & (self.hourly_steps >= 3) & (2 * self.hourly_steps > self.stamps)
        return on_a_coarser_grid | mostly_hourly


def _is_plainly_five_minute(at: np.ndarray, inside: np.ndarray, series: np.ndarray) -> bool:
    """Whether half of each day's stamps are off the quarter hours. Large files are like this, so it must be quick."""
    days = _series_day_codes(inside, series)
    return bool((np.bincount(days) >= 2 * np.bincount(days, weights=at % QUARTER_HOUR == 0)).all())


def _series_lengths(days: _SeriesDays, may_be_quarters: bool) -> np.ndarray:
    """Returns each day's length as its whole series shows it. 15 or 30 minutes counts only if such rows fill a day."""
    by_series = np.full(int(days.series.max()) + 1, PER_HOUR, np.int8)
    np.minimum.at(by_series, days.series, days.coarsest)
    lengths = by_series[days.series]
    fills_a_day = np.isin(days.series, days.series[days.are_filled_at(lengths.astype(int))])
    return np.where((lengths == PER_HOUR) | (fills_a_day & may_be_quarters), lengths, np.int8(1))


def guess_lengths(
    at: np.ndarray, ending: np.ndarray, series: np.ndarray, products: np.ndarray, may_be_quarters: bool
) -> Guess:
    """Guesses the length of each row from its stamp `at`, which is the row's end where `ending` is true.

    `series` numbers each row's series, and `products` also tells apart the products within a series. PJM's feeds never
    have rows of 15 or 30 minutes, so `may_be_quarters` is false for them.
    """
    certain = np.zeros(len(at), bool)
    if not (at % PER_HOUR).any():
        return Guess(np.full(len(at), PER_HOUR, np.int8), certain)
    # An interval that is inside each row, so that an end at midnight counts for the day before.
    inside = at - ending if ending.any() else at
    if _is_plainly_five_minute(at, inside, products):
        return Guess(np.ones(len(at), np.int8), certain)

    days = _SeriesDays(at, inside, series)
    lengths = np.where(days.are_filled_at(PER_HOUR), np.int8(PER_HOUR), _series_lengths(days, may_be_quarters))
    lengths = lengths[days.of_row]
    if products is not series:
        days = _SeriesDays(at, inside, products)
    by_day = np.ones(len(days.series), np.int8)
    by_day[days.of_row] = lengths
    return Guess(lengths, days.suggest_more_than(by_day)[days.of_row])
