"""Gives the rows of one table their start and length, from their stamps and from the table's step."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from pjm_settle_kernels import decimals
from pjm_settle_transforms.basics.calendar import PER_HOUR
from pjm_settle_transforms.reading.cells.arrays import as_table, nullable
from pjm_settle_transforms.reading.cells.frame import Frame
from pjm_settle_transforms.reading.times import guessed_lengths
from pjm_settle_transforms.reading.times.date_cells import NO_TIME
from pjm_settle_transforms.reading.times.row_times import RowTimes, series_codes
from pjm_settle_transforms.reading.times.zones import time_zone
from pjm_settle_transforms.tables.declarations import MINUTES, InputTable, Mark, Step

_NOT_ON_THE_HOUR = "the row must be a whole hour, and its time is not on the hour. Give one row for each hour."


@dataclass(frozen=True)
class TimedRows:
    """The rows of a frame that go to one table, placed in time. Every array has one entry for each row."""

    frame: Frame
    table: InputTable
    # The interval at which each row starts.
    start: np.ndarray
    # How long each row is in its file. In an hourly table, shorter rows repeat their hour.
    minutes: np.ndarray
    # Each row's stamp as the file gave it, which may be the row's end.
    stamps: np.ndarray
    # Whether the row's length is a guess that the other stamps of its day speak against.
    uncertain: np.ndarray
    # As in `RowTimes`.
    other_time: np.ndarray
    has_local_times: bool
    # The rows' lengths in words, for `check`.
    step: str

    def as_table(self, columns: dict[str, pa.Array | np.ndarray]) -> pa.Table:
        """Joins the rows' times and these columns into the input table."""
        if MINUTES in self.table.columns:
            is_hourly = self.table.step is Step.DAY_AHEAD
            columns = {**columns, "minutes": np.full_like(self.minutes, 60) if is_hourly else self.minutes}
        intervals = nullable(self.start, self.start == NO_TIME)
        rows = as_table(self.frame, self.table.name, {"interval": intervals, **columns})
        if not self.other_time.any():
            return rows
        # Either time could be the right one, so both days are refused.
        twice = (self.other_time != NO_TIME) & (time_zone().days_of(self.other_time) != time_zone().days_of(self.start))
        other = pa.array((self.other_time - self.other_time % PER_HOUR)[twice], pa.int32())
        return pa.concat_tables([rows, rows.filter(twice).set_column(0, rows.field(0), other)])


def without_fillers(times: RowTimes, keep: np.ndarray, *values: str) -> np.ndarray:
    """Returns `keep` without the fillers: the zeros that a template puts in an hour that the day does not have.

    `values` are the columns that must be 0 or blank in a filler.
    """
    if not times.no_such_time.any() and not times.ends_at_spring_change.any():
        return keep
    frame = times.frame
    is_zero = keep & ~frame.ragged
    for column in (frame.numbers[name] for name in values if name in frame):
        is_zero &= (column.values == 0) & (column.states <= decimals.BLANK)
    fillers = is_zero & times.no_such_time
    # Spring's change has two names, 2:00 and 3:00. If a series has an end at both, the end with 0 is a filler.
    at = np.flatnonzero(keep & times.ends_at_spring_change)
    if len(at) > 1:
        pairs = series_codes(frame, times.row_keys)[at].astype(np.int64) << 32 | times.stamps[at]
        fillers[at] |= is_zero[at] & np.isin(pairs, pairs[~is_zero[at]])
    if fillers.any():
        frame.remarks.note(f"{int(fillers.sum()):,} fillers for an hour that the day lacks ignored")
    return keep & ~fillers


def _guess(times: RowTimes, keep: np.ndarray, table: InputTable, five_minute_feed: bool) -> guessed_lengths.Guess:
    """Guesses the length of each row in `keep`. A row with a fault is taken to be as long as its
    series' shortest rows.
    """
    series = products = series_codes(times.frame, times.series_keys)
    if times.product_keys:
        products = series_codes(times.frame, [series, *times.product_keys])
    usable = keep & times.is_sound
    pick = slice(None) if usable.all() else usable
    at, usable_series = times.stamps[pick], series[pick]
    usable_products = usable_series if products is series else products[pick]
    lengths, uncertain = guessed_lengths.guess_lengths(
        at, times.is_end[pick], usable_series, usable_products, table.feed is None
    )
    if five_minute_feed:
        uncertain = np.zeros(len(at), bool)
        if (lengths > 1).any():
            # A series of one stamp shows no step.
            any_stamp = np.zeros(int(usable_series.max()) + 1, at.dtype)
            any_stamp[usable_series] = at
            has_several_stamps = np.isin(usable_series, usable_series[at != any_stamp[usable_series]])
            lengths = np.where(has_several_stamps, lengths, np.int8(1))
    if np.array_equal(usable, keep):
        return guessed_lengths.Guess(lengths, uncertain)
    # A shorter row beats a longer one. A bad price that might be for five minutes must not lose silently.
    shortest = np.full(int(series.max()) + 1, PER_HOUR, np.int8)
    if table.feed:
        shortest[~np.isin(np.arange(len(shortest)), usable_series)] = 1
    np.minimum.at(shortest, usable_series, lengths)
    guess = guessed_lengths.Guess(shortest[series[keep]], np.zeros(int(keep.sum()), bool))
    guess.lengths[usable[keep]], guess.uncertain[usable[keep]] = lengths, uncertain
    return guess


def _step_in_words(minutes: np.ndarray, is_stated: bool) -> str:
    lengths = [str(length) for length in (5, 15, 30, 60) if (minutes == length).any()]
    return f"{' and '.join(lengths)} minutes, {'as stated' if is_stated else 'by its stamps'}" if lengths else ""


def with_lengths(
    times: RowTimes,
    keep: np.ndarray,
    table: InputTable,
    five_minute_feed: bool = False,
    day_ahead: np.ndarray | None = None,
) -> TimedRows:
    """Gives each row in `keep` its start and length, and a fault if they do not suit the table.

    `five_minute_feed` is whether the file is named for a five-minute feed. In an hourly table, `day_ahead` selects the
    rows that may repeat their hour's value every five minutes.
    """
    frame, pick = times.frame.only(keep), slice(None) if keep.all() else keep
    at, stated, ending = times.stamps[pick], times.stated_minutes[pick], times.is_end[pick]
    uncertain = np.zeros(len(at), bool)

    def quote(rows: np.ndarray) -> pa.Array:
        return times.quote(np.flatnonzero(keep)[rows])

    # First the length: as the file states it, or else as the table or the stamps imply it.
    if table.step is Step.FIVE_MINUTES:
        message = (
            "hour_ending gives a whole hour, but this is a five-minute value. "
            "Give five-minute stamps or, for excused_mw, add a column minutes with 60."
        )
        frame.remarks.fault(times.is_by_hour[pick] & (stated == 0), message, quote)
        minutes = np.where(stated > 0, stated, np.int8(5))
        if MINUTES not in table.columns:
            what = f"values of {table.values[0].heading}" if table.joined_later else table.layout
            message = f"the row is longer than five minutes, but {what} are not. Give five-minute rows."
            frame.remarks.fault(minutes != 5, message, quote)
    else:
        minutes = stated = np.where(times.is_by_hour[pick], np.int8(60), stated)
        if not stated.all():
            lengths, uncertain = _guess(times, keep, table, five_minute_feed)
            minutes, uncertain = np.where(stated > 0, stated, lengths * np.int8(5)), uncertain & (stated == 0)
            if table.step is Step.SERIES:
                frame.remarks.mark(uncertain, Mark.UNCERTAIN_STEP)
                if not table.feed:
                    frame.remarks.mark((stated == 0) & (minutes > 5), Mark.LENGTH_GUESSED)

    # Then the lengths that this table does not allow.
    if table.step is Step.HOUR:
        hourly = np.ones(len(at), bool) if day_ahead is None else ~day_ahead[pick]
        frame.remarks.fault(hourly & ((at % PER_HOUR != 0) | ((stated > 0) & (stated < 60))), _NOT_ON_THE_HOUR, quote)
        minutes = np.where(hourly, np.int8(60), minutes)
    elif table.feed and table.step is Step.SERIES and stated.any():
        message = "the row is 15 or 30 minutes long, but PJM prices five minutes or an hour. Give PJM's own rows."
        frame.remarks.fault((minutes == 15) | (minutes == 30), message, quote)
        # A row whose length is in doubt counts as five minutes, so that it cannot lose silently to a shorter row.
        minutes = np.where((minutes < 60) | (at % PER_HOUR != 0), np.int8(5), minutes)
        message = "the row is an hour long, and its time is not on the hour. Correct whichever is wrong."
        frame.remarks.fault((stated == 60) & (minutes == 5), message, quote)

    # Last the start, which must lie on the grid of the row's length.
    start = at - ending if ending.any() else at
    if (minutes > 5).any():
        spans = minutes // 5
        off_step = (at % spans != 0) & (at != NO_TIME)
        frame.remarks.fault(off_step & (minutes == 60), _NOT_ON_THE_HOUR, quote)
        message = "the row's time is not a multiple of its length. Start it on the quarter or half hour."
        frame.remarks.fault(off_step, message, quote)
        start = start - start % spans
    if table.step in (Step.HOUR, Step.DAY_AHEAD):
        start = start - start % PER_HOUR
    step = _step_in_words(minutes, bool(stated.all()) or table.step in (Step.HOUR, Step.FIVE_MINUTES))
    start = start.astype(np.int32, copy=False)
    return TimedRows(frame, table, start, minutes, at, uncertain, times.other_time[pick], times.has_local_times, step)
