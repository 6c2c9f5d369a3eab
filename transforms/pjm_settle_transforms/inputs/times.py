"""Places rows in time, from whichever time columns their file has."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.calendar import PER_HOUR
from pjm_settle_transforms.inputs import eastern, steps
from pjm_settle_transforms.inputs.dates import NONE, Dates, Times
from pjm_settle_transforms.inputs.declarations import MINUTES, InputTable, Mark, Step
from pjm_settle_transforms.inputs.eastern import PER_DAY
from pjm_settle_transforms.inputs.faults import Found, joined
from pjm_settle_transforms.inputs.frames import Frame, nullable
from pjm_settle_transforms.inputs.layouts import BEGINNINGS, ENDINGS

_REPEATED = (
    "{} is in the hour that autumn repeats, and the order of the rows does not show which pass it is. "
    "Give both passes in time order, or use UTC, an offset such as -05:00, or hour_ending 2 and 2*."
)
_LENGTHS = (5, 15, 30, 60)
_HOURLY = "the row must be a whole hour, and its time is not on the hour. Give one row for each hour."


def series_codes(frame: Frame, keys: Sequence[str | np.ndarray]) -> np.ndarray:
    """A small number for each combination of the keys, which are columns or codes."""

    def as_number(text: str) -> str:
        return str(frame.decimal_mark.whole_number(text or "1"))

    codes = np.zeros(len(frame), np.int64)
    for count, key in enumerate(keys):
        if isinstance(key, str):
            column = frame.cells(key)
            is_number = key in ("pnode_id", "location_id", "version", "version_nbr")
            key = column.recode(as_number if is_number else str).codes
        codes = codes.astype(np.int64) * (int(key.max(initial=0)) + 1) + key if count else key
        if count:
            codes = pa.array(codes).dictionary_encode().indices.to_numpy()
    return codes


class RowTimes:
    """Every row's start or end, with all its time columns checked against each other."""

    def __init__(self, frame: Frame, keys: Sequence[str | np.ndarray], within: Sequence[np.ndarray] = ()) -> None:
        """`keys` tell the series apart; `within` tells apart the rows that one series has for one time."""
        self.frame, self.keys, self.within, self.dates = frame, keys, within, Dates(frame)
        # Where two columns disagree, the interval that the other one names.
        self.other = np.zeros(len(frame), np.int32)
        self.length = np.zeros(len(frame), np.int8)
        self.ending = np.zeros(len(frame), bool)
        self.by_hour = np.zeros(len(frame), bool)

    def _disagree(self, where: np.ndarray, first: Times, second: Times) -> None:
        if where.any():
            message = f"{first.name} and {second.name} disagree. Correct one, or remove its column."
            self.frame.faults.mark(where, message, joined(first.found, second.found))
            self.other = np.where(where, second.early, self.other)

    def merge(self, names: Sequence[str], ending: bool = False) -> Times | None:
        merged = None
        for times in (self.dates.times(name, ending) for name in names if name in self.frame):
            self.frame.note(times.name)
            if merged is None:
                merged = times
            elif not (np.array_equal(merged.early, times.early) and np.array_equal(merged.late, times.late)):
                given, both = merged.early != NONE, (merged.early != NONE) & (times.early != NONE)
                early, late = np.maximum(merged.early, times.early), np.minimum(merged.late, times.late)
                fits = (
                    both
                    & (early <= late)
                    & ((early - merged.early) % PER_HOUR == 0)
                    & ((early - times.early) % PER_HOUR == 0)
                )
                self._disagree(both & ~fits, merged, times)
                early = np.where(fits, early, np.where(given, merged.early, times.early))
                late = np.where(fits, late, np.where(given, merged.late, times.late))
                merged = Times(merged.name, early, late, merged.found)
        return merged

    def _settle_repeats(self, times: Times) -> None:
        if times.early is times.late or np.array_equal(times.early, times.late):
            return
        frame = self.frame
        times.early, times.late = times.early.copy(), times.late.copy()
        usable = times.early != NONE
        keys = [*self.keys, *self.within, "version", "version_nbr"]
        eastern.resolve_by_order(times.early, times.late, series_codes(frame, keys), usable)
        if (times.early != times.late).any():
            # A file may give one column's rows first, and another's below them.
            keys += [column.blank for column in frame.numeric.values()]
            eastern.resolve_by_order(times.early, times.late, series_codes(frame, keys), usable)
        if times.name == "hour_ending":
            # A lone 2 is the first pass: the second is 2*.
            times.late = times.early
        frame.faults.mark(times.early != times.late, _REPEATED.format(times.name), times.found)

    def _with_ends(self, starts: Times, ends: Times) -> Times:
        """A start and an end give the row's length, and each may settle the other's repeated hour."""
        both = (starts.early != NONE) & (ends.early != NONE)
        lengths = np.zeros(len(both), np.int8)
        early, late = starts.early.copy(), starts.late.copy()
        for minutes in reversed(_LENGTHS):
            span = minutes // 5
            first, second = (
                ((at + span == ends.early) | (at + span == ends.late)) for at in (starts.early, starts.late)
            )
            fits = both & (first | second)
            lengths[fits] = minutes
            early[fits] = np.where(first, starts.early, starts.late)[fits]
            late[fits] = np.where(second, starts.late, starts.early)[fits]
        message = f"{ends.name} is not 5, 15, 30 or 60 minutes after {starts.name}. Correct one, or remove its column."
        self.frame.faults.mark(both & (lengths == 0), message, joined(starts.found, ends.found))
        self.other = np.where(both & (lengths == 0), ends.early - 1, self.other)
        self.length, self.ending = lengths, (starts.early == NONE) & (ends.early != NONE)
        early, late = np.where(self.ending, ends.early, early), np.where(self.ending, ends.late, late)
        return Times(starts.name, early, late, starts.found)

    def _with_days(self, times: Times | None) -> Times:
        days = self.dates.days("operating_day", required=False)
        noon = np.where(days == NONE, NONE, days * PER_DAY + 16 * PER_HOUR).astype(np.int32)
        day = Times("operating_day", noon, noon, self.frame.coded["operating_day"].found)
        if times:
            given = (times.early != NONE) & (days != NONE)
            self._disagree(given & (eastern.days_of(times.early - self.ending) != days), times, day)
        if "hour_ending" in self.frame:
            self.frame.note("operating_day with hour_ending")
            hours = self.dates.hours(days)
            times = times or Times(hours.name, np.zeros_like(noon), np.zeros_like(noon), hours.found)
            first, second = (
                np.isin((at - self.ending) // PER_HOUR * PER_HOUR - hours.early, (0, PER_HOUR))
                & ((at - self.ending) // PER_HOUR * PER_HOUR <= hours.late)
                for at in (times.early, times.late)
            )
            self._disagree((times.early != NONE) & (hours.early != NONE) & ~first & ~second, times, hours)
            # Beside a stamp that could be either pass, 2 is the first and 2* the second.
            pick = np.where(second & ~first, times.late, times.early)
            self.by_hour = (times.early == NONE) & (hours.early != NONE)
            starred = self.frame.coded["hour_ending"].where(lambda text: "*" in text).any()
            late = np.where((first | second) & (starred or ~(first & second)), pick, times.late)
            early = np.where(self.by_hour, hours.early, pick)
            times = Times(times.name, early, np.where(self.by_hour, hours.late, late), times.found)
        assert times
        lost = (times.early == NONE) & (days != NONE)
        self.frame.faults.mark(lost, "the row has a day but no time. Give its hour or interval.", day.found)
        return Times(times.name, np.where(lost, noon, times.early), np.where(lost, noon, times.late), times.found)

    def _with_minutes(self) -> None:
        cells = self.frame.coded["minutes"]
        numbers = [self.frame.decimal_mark.whole_number(text) for text in cells.values]
        minutes = cells.spread([number if number in _LENGTHS else 0 for number in numbers], np.int8)
        message = "minutes is not 5, 15, 30 or 60. Write one of them."
        self.frame.faults.mark((minutes == 0) & ~cells.blank, message, cells.found)
        stated = np.where(self.by_hour, 60, self.length)
        message = "minutes disagrees with the row's time columns. Correct it, or remove its column."
        self.frame.faults.mark((minutes > 0) & (stated > 0) & (minutes != stated), message, cells.found)
        self.length = np.where(minutes > 0, minutes, self.length)

    def read(self) -> "RowTimes":
        times, ends = self.merge(BEGINNINGS), self.merge(ENDINGS, ending=True)
        if times and ends:
            times = self._with_ends(times, ends)
        elif ends:
            times, self.ending = ends, ends.early != NONE
        if "operating_day" in self.frame:
            times = self._with_days(times)
        assert times
        self.frame.faults.mark(times.early == NONE, f"{times.name} is empty. Fill it, or remove the row.", times.found)
        self._settle_repeats(times)
        self.sound = ~self.frame.faults.bad
        if "minutes" in self.frame:
            self._with_minutes()
        self.times = times
        return self

    def _guess_minutes(self, keep: np.ndarray, table: InputTable, five_minute_feed: bool) -> steps.Guess:
        """For every row of `keep`. A faulty stamp plays no part, and is as long as its series' shortest rows."""
        series = products = series_codes(self.frame, self.keys)
        if self.within:
            products = series_codes(self.frame, [series, *self.within])
        counts = keep & self.sound
        pick = slice(None) if counts.all() else counts
        at, own = self.times.early[pick], series[pick]
        own_products = own if products is series else products[pick]
        lengths, uncertain = steps.guess_lengths(at, self.ending[pick], own, own_products, table.feed is None)
        if five_minute_feed:
            uncertain = np.zeros(len(at), bool)
            if (lengths > 1).any():
                a_stamp = np.zeros(int(own.max()) + 1, at.dtype)
                a_stamp[own] = at
                lengths = np.where(np.isin(own, own[at != a_stamp[own]]), lengths, np.int8(1))
        if np.array_equal(counts, keep):
            return steps.Guess(lengths, uncertain)
        shortest = np.full(int(series.max()) + 1, 1 if five_minute_feed else PER_HOUR, np.int8)
        np.minimum.at(shortest, own, lengths)
        guess = steps.Guess(shortest[series[keep]], np.zeros(int(keep.sum()), bool))
        guess.lengths[counts[keep]], guess.uncertain[counts[keep]] = lengths, uncertain
        return guess

    def rows(
        self, keep: np.ndarray, table: InputTable, five_minute_feed: bool = False, day_ahead: np.ndarray | None = None
    ) -> "TimedRows":
        """The rows of one table. `day_ahead` marks those that may repeat an hour, in a table that is hourly."""
        frame, pick = self.frame.only(keep), slice(None) if keep.all() else keep
        at, stated, ending = self.times.early[pick], self.length[pick], self.ending[pick]

        def found(rows: np.ndarray) -> pa.Array:
            return self.times.found(np.flatnonzero(keep)[rows])

        if table.step is Step.FIVE_MINUTES:
            message = (
                "hour_ending gives a whole hour, but this is a five-minute value. "
                "Give five-minute stamps or, for excused_mw, add a column minutes with 60."
            )
            frame.faults.mark(self.by_hour[pick] & (stated == 0), message, found)
            minutes = np.where(stated > 0, stated, np.int8(5))
        else:
            minutes = stated = np.where(self.by_hour[pick], np.int8(60), stated)
            if not stated.all():
                lengths, uncertain = self._guess_minutes(keep, table, five_minute_feed)
                minutes = np.where(stated > 0, stated, lengths * np.int8(5))
                if table.step is Step.SERIES:
                    frame.assume((stated == 0) & uncertain, Mark.UNCERTAIN_STEP)
                    frame.assume((stated == 0) & (minutes > 5) & (table.feed is None), Mark.LENGTH_GUESSED)

        if table.step is Step.HOUR:
            hourly = np.ones(len(at), bool) if day_ahead is None else ~day_ahead[pick]
            frame.faults.mark(hourly & ((at % PER_HOUR != 0) | ((stated > 0) & (stated < 60))), _HOURLY, found)
            minutes = np.where(hourly, np.int8(60), minutes)
        elif table.feed and table.step is Step.SERIES:
            message = "the row is 15 or 30 minutes long, but PJM prices five minutes or an hour. Give PJM's own rows."
            frame.faults.mark((minutes == 15) | (minutes == 30), message, found)

        start = at - ending if ending.any() else at
        if (minutes > 5).any():
            spans = minutes // 5
            off_step = (at % spans != 0) & (at != NONE)
            frame.faults.mark(off_step & (minutes == 60), _HOURLY, found)
            message = "the row's time is not a multiple of its length. Start it on the quarter or half hour."
            frame.faults.mark(off_step, message, found)
            start = start - start % spans
        is_hourly = table.step in (Step.HOUR, Step.DAY_AHEAD)
        if is_hourly:
            start = start - start % PER_HOUR
        return TimedRows(frame, start.astype(np.int32, copy=False), minutes, is_hourly, self.other[pick], found)


@dataclass
class TimedRows:
    frame: Frame
    start: np.ndarray
    # How long each row is in its file. In an hourly table, shorter rows repeat their hour.
    minutes: np.ndarray
    is_hourly: bool
    other: np.ndarray
    found: Found

    def table(self, declared: InputTable, columns: dict[str, pa.Array | np.ndarray]) -> pa.Table:
        if MINUTES in declared.columns:
            columns = {**columns, "minutes": np.full_like(self.minutes, 60) if self.is_hourly else self.minutes}
        table = self.frame.table(declared.name, {"interval": nullable(self.start, self.start == NONE), **columns})
        if not self.other.any():
            return table
        # Either column could be the right one, so both days are refused.
        twice = (self.other != NONE) & (eastern.days_of(self.other) != eastern.days_of(self.start))
        other = pa.array((self.other - self.other % PER_HOUR)[twice], pa.int32())
        return pa.concat_tables([table, table.filter(twice).set_column(0, table.field(0), other)])
