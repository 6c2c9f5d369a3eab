"""Gives the rows of one table their start and length, from their stamps and the table's step."""

from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from pjm_settle_kernels import decimals
from pjm_settle_transforms.basics.calendar import PER_HOUR
from pjm_settle_transforms.reading.cells.frame import Frame, nullable
from pjm_settle_transforms.reading.outcome.faults import Found
from pjm_settle_transforms.reading.times import guessed_lengths
from pjm_settle_transforms.reading.times.date_cells import NONE
from pjm_settle_transforms.reading.times.row_times import RowTimes, series_codes
from pjm_settle_transforms.reading.times.zones import time_zone
from pjm_settle_transforms.tables.declarations import MINUTES, InputTable, Mark, Step

_HOURLY = "the row must be a whole hour, and its time is not on the hour. Give one row for each hour."


@dataclass
class TimedRows:
    frame: Frame
    table: InputTable
    start: np.ndarray
    # How long each row is in its file. In an hourly table, shorter rows repeat their hour.
    minutes: np.ndarray
    # Its stamp, as a start or an end.
    stamps: np.ndarray
    # Where its length is a guess that its day's stamps speak against.
    uncertain: np.ndarray
    other: np.ndarray
    found: Found

    def with_columns(self, columns: dict[str, pa.Array | np.ndarray]) -> pa.Table:
        if MINUTES in self.table.columns:
            is_hourly = self.table.step is Step.DAY_AHEAD
            columns = {**columns, "minutes": np.full_like(self.minutes, 60) if is_hourly else self.minutes}
        rows = self.frame.table(self.table.name, {"interval": nullable(self.start, self.start == NONE), **columns})
        if not self.other.any():
            return rows
        # Either time could be the right one, so both days are refused.
        twice = (self.other != NONE) & (time_zone().days_of(self.other) != time_zone().days_of(self.start))
        other = pa.array((self.other - self.other % PER_HOUR)[twice], pa.int32())
        return pa.concat_tables([rows, rows.filter(twice).set_column(0, rows.field(0), other)])


def without_fillers(times: RowTimes, keep: np.ndarray, *values: str) -> np.ndarray:
    """Templates put 0 in an hour that the day does not have."""
    if not times.no_such_time.any() and not times.at_spring_change.any():
        return keep
    frame = times.frame
    is_zero = keep & ~frame.ragged
    for column in (frame.numeric[name] for name in values if name in frame):
        is_zero &= (column.values == 0) & (column.states <= decimals.BLANK)
    fillers = is_zero & times.no_such_time
    # Spring's change has two names, 2:00 and 3:00. A series that has an end at both has a filler at one.
    at = np.flatnonzero(keep & times.at_spring_change)
    if len(at) > 1:
        pairs = series_codes(frame, times.all_keys)[at].astype(np.int64) << 32 | times.stamps.early[at]
        fillers[at] |= is_zero[at] & np.isin(pairs, pairs[~is_zero[at]])
    if fillers.any():
        frame.note(f"{int(fillers.sum()):,} fillers for an hour that the day lacks ignored")
    return keep & ~fillers


def _guess(times: RowTimes, keep: np.ndarray, table: InputTable, five_minute_feed: bool) -> guessed_lengths.Guess:
    """For every row of `keep`. A faulty stamp plays no part, and is as long as its series' shortest rows."""
    series = products = series_codes(times.frame, times.keys)
    if times.within:
        products = series_codes(times.frame, [series, *times.within])
    counts = keep & times.sound
    pick = slice(None) if counts.all() else counts
    at, own = times.stamps.early[pick], series[pick]
    own_products = own if products is series else products[pick]
    lengths, uncertain = guessed_lengths.guess_lengths(at, times.ending[pick], own, own_products, table.feed is None)
    if five_minute_feed:
        uncertain = np.zeros(len(at), bool)
        if (lengths > 1).any():
            # A series of one stamp shows no step.
            a_stamp = np.zeros(int(own.max()) + 1, at.dtype)
            a_stamp[own] = at
            lengths = np.where(np.isin(own, own[at != a_stamp[own]]), lengths, np.int8(1))
    if np.array_equal(counts, keep):
        return guessed_lengths.Guess(lengths, uncertain)
    # A bad price that might be a five-minute one must not give way unseen to one that is.
    shortest = np.full(int(series.max()) + 1, PER_HOUR, np.int8)
    if table.feed:
        shortest[~np.isin(np.arange(len(shortest)), own)] = 1
    np.minimum.at(shortest, own, lengths)
    guess = guessed_lengths.Guess(shortest[series[keep]], np.zeros(int(keep.sum()), bool))
    guess.lengths[counts[keep]], guess.uncertain[counts[keep]] = lengths, uncertain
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
    """The rows of `keep`. `day_ahead` marks those that may repeat an hour, in a table that is otherwise hourly."""
    frame, pick = times.frame.only(keep), slice(None) if keep.all() else keep
    at, stated, ending = times.stamps.early[pick], times.length[pick], times.ending[pick]
    uncertain = np.zeros(len(at), bool)

    def found(rows: np.ndarray) -> pa.Array:
        return times.stamps.found(np.flatnonzero(keep)[rows])

    if table.step is Step.FIVE_MINUTES:
        message = (
            "hour_ending gives a whole hour, but this is a five-minute value. "
            "Give five-minute stamps or, for excused_mw, add a column minutes with 60."
        )
        frame.faults.mark(times.by_hour[pick] & (stated == 0), message, found)
        minutes = np.where(stated > 0, stated, np.int8(5))
        if MINUTES not in table.columns:
            message = f"the row is longer than five minutes, but {table.layout} are not. Give one row for each."
            frame.faults.mark(minutes != 5, message, found)
    else:
        minutes = stated = np.where(times.by_hour[pick], np.int8(60), stated)
        if not stated.all():
            lengths, uncertain = _guess(times, keep, table, five_minute_feed)
            minutes, uncertain = np.where(stated > 0, stated, lengths * np.int8(5)), uncertain & (stated == 0)
            if table.step is Step.SERIES:
                frame.assume(uncertain, Mark.UNCERTAIN_STEP)
                if not table.feed:
                    frame.assume((stated == 0) & (minutes > 5), Mark.LENGTH_GUESSED)

    if table.step is Step.HOUR:
        hourly = np.ones(len(at), bool) if day_ahead is None else ~day_ahead[pick]
        frame.faults.mark(hourly & ((at % PER_HOUR != 0) | ((stated > 0) & (stated < 60))), _HOURLY, found)
        minutes = np.where(hourly, np.int8(60), minutes)
    elif table.feed and table.step is Step.SERIES and stated.any():
        message = "the row is 15 or 30 minutes long, but PJM prices five minutes or an hour. Give PJM's own rows."
        frame.faults.mark((minutes == 15) | (minutes == 30), message, found)
        # A row whose length is in doubt ranks as the shortest, so that it cannot give way unseen.
        minutes = np.where((minutes < 60) | (at % PER_HOUR != 0), np.int8(5), minutes)
        message = "the row is an hour long, and its time is not on the hour. Correct one."
        frame.faults.mark((stated == 60) & (minutes == 5), message, found)

    start = at - ending if ending.any() else at
    if (minutes > 5).any():
        spans = minutes // 5
        off_step = (at % spans != 0) & (at != NONE)
        frame.faults.mark(off_step & (minutes == 60), _HOURLY, found)
        message = "the row's time is not a multiple of its length. Start it on the quarter or half hour."
        frame.faults.mark(off_step, message, found)
        start = start - start % spans
    if table.step in (Step.HOUR, Step.DAY_AHEAD):
        start = start - start % PER_HOUR
    frame.step = _step_in_words(minutes, bool(stated.all()) or table.step in (Step.HOUR, Step.FIVE_MINUTES))
    start = start.astype(np.int32, copy=False)
    return TimedRows(frame, table, start, minutes, at, uncertain, times.other[pick], found)
