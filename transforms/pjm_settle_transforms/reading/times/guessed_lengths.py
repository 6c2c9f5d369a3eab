"""How long rows are, where only their stamps can tell: the rules for steps, by series and by day."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.basics.calendar import PER_HOUR
from pjm_settle_transforms.reading.times.zones import time_zone

HALF_HOUR, QUARTER_HOUR = 6, 3


class Guess(NamedTuple):
    """Each row's length in intervals, and whether its day's stamps suggest a longer one."""

    lengths: np.ndarray
    uncertain: np.ndarray


def _numbered(values: np.ndarray) -> np.ndarray:
    """Equal values get the same number, from 0."""
    return pa.array(values).dictionary_encode().indices.to_numpy()


def _series_days(inside: np.ndarray, series: np.ndarray) -> np.ndarray:
    """A small number for each pair of a series and an operating day."""
    first_hour = int(inside.min()) // PER_HOUR
    days = time_zone().days_of(np.arange(first_hour, int(inside.max()) // PER_HOUR + 1) * PER_HOUR)
    if days[0] == days[-1]:
        return series
    days -= days[0]
    pairs = series.astype(np.int64) * (int(days[-1]) + 1) + days[inside // PER_HOUR - first_hour]
    return pairs if pairs.max() < 4 * len(pairs) else _numbered(pairs)


class _Days:
    """The stamps of each series on each day. Every array has one entry for each such day."""

    def __init__(self, at: np.ndarray, inside: np.ndarray, series: np.ndarray) -> None:
        self.of_row = _numbered(_series_days(inside, series))
        count = int(self.of_row.max()) + 1
        a_row = np.zeros(count, np.intp)
        a_row[self.of_row] = np.arange(len(at))
        self.series = series[a_row]
        self.intervals = time_zone().day_lengths(time_zone().days_of(inside[a_row]))

        # Corrections and duplicates repeat a stamp, which counts once.
        stamps = np.unique(self.of_row.astype(np.int64) << 32 | at)
        days, times = stamps >> 32, stamps & 0xFFFFFFFF
        self.stamps = np.bincount(days, minlength=count)
        self.coarsest = np.ones(count, np.int8)
        for length in (QUARTER_HOUR, HALF_HOUR, PER_HOUR):
            self.coarsest[np.bincount(days[times % length != 0], minlength=count) == 0] = length
        hour_apart = (np.diff(stamps) == PER_HOUR) & (times[1:] % PER_HOUR == 0)
        self.hourly_steps = np.bincount(days[1:][hour_apart], minlength=count)

    def are_filled_at(self, lengths: np.ndarray | int) -> np.ndarray:
        return (self.coarsest >= lengths) & (self.stamps * lengths == self.intervals)

    def suggest_more_than(self, lengths: np.ndarray) -> np.ndarray:
        enough = np.where(self.coarsest == PER_HOUR, 2, 4)
        on_a_coarser_grid = (self.coarsest > lengths) & (self.stamps >= enough)
        # As when one stamp of an hourly day was mistyped.
        mostly_hourly = (lengths < PER_HOUR) & (self.hourly_steps >= 3) & (2 * self.hourly_steps > self.stamps)
        return on_a_coarser_grid | mostly_hourly


def _is_plainly_five_minute(at: np.ndarray, inside: np.ndarray, series: np.ndarray) -> bool:
    """Whether half of each day's stamps are off the quarter hours. Large files are like this, so it must be quick."""
    days = _series_days(inside, series)
    return bool((np.bincount(days) >= 2 * np.bincount(days, weights=at % QUARTER_HOUR == 0)).all())


def _series_lengths(days: _Days, may_be_quarters: bool) -> np.ndarray:
    """The length that each day has by its whole series."""
    by_series = np.full(int(days.series.max()) + 1, PER_HOUR, np.int8)
    np.minimum.at(by_series, days.series, days.coarsest)
    lengths = by_series[days.series]
    fills_a_day = np.isin(days.series, days.series[days.are_filled_at(lengths.astype(int))])
    return np.where((lengths == PER_HOUR) | (fills_a_day & may_be_quarters), lengths, np.int8(1))


def guess_lengths(
    at: np.ndarray, ending: np.ndarray, series: np.ndarray, products: np.ndarray, may_be_quarters: bool
) -> Guess:
    """`at` are sound stamps, which are ends where `ending`. `products` tells apart the rows within a series too."""
    certain = np.zeros(len(at), bool)
    if not (at % PER_HOUR).any():
        return Guess(np.full(len(at), PER_HOUR, np.int8), certain)
    inside = at - ending if ending.any() else at
    if _is_plainly_five_minute(at, inside, products):
        return Guess(np.ones(len(at), np.int8), certain)

    days = _Days(at, inside, series)
    lengths = np.where(days.are_filled_at(PER_HOUR), np.int8(PER_HOUR), _series_lengths(days, may_be_quarters))
    lengths = lengths[days.of_row]
    if products is not series:
        days = _Days(at, inside, products)
    by_day = np.ones(len(days.series), np.int8)
    by_day[days.of_row] = lengths
    return Guess(lengths, days.suggest_more_than(by_day)[days.of_row])
