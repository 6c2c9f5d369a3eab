"""Places rows in time, from whichever time columns their file has."""

from collections.abc import Sequence

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.basics.calendar import PER_HOUR
from pjm_settle_transforms.reading.cells.frame import Frame
from pjm_settle_transforms.reading.layouts import BEGINNINGS, ENDINGS
from pjm_settle_transforms.reading.outcome.faults import joined
from pjm_settle_transforms.reading.times import row_order
from pjm_settle_transforms.reading.times.clock_columns import join_dates_and_times
from pjm_settle_transforms.reading.times.date_cells import NONE, Dates, Times
from pjm_settle_transforms.reading.times.zones import PER_DAY
from pjm_settle_transforms.reading.words.cell_words import FLAGS

_REPEATED = (
    "{} is in the hour that autumn repeats, and the order of the rows does not show which pass it is. "
    "Give both passes in time order, or use UTC, an offset such as -05:00, or hour_ending 2 and 2*."
)
_LENGTHS = (5, 15, 30, 60)
_MISDATED = "{} has a date that is out of line with the rows around it. Correct it; a day's last end is 24:00."


def series_codes(frame: Frame, keys: Sequence[str | np.ndarray]) -> np.ndarray:
    """A small number for each combination of the keys, which are columns or codes."""

    def as_number(text: str) -> str:
        return str(frame.decimal_mark.whole_number(text or "1"))

    codes = np.zeros(len(frame), np.int64)
    for count, key in enumerate(keys):
        if isinstance(key, str):
            column = frame.cells(key)
            is_number = key in ("pnode_id", "version", "version_nbr")
            key = column.recode(as_number if is_number else str).codes
        codes = codes.astype(np.int64) * (int(key.max(initial=0)) + 1) + key if count else key
        if count:
            codes = pa.array(codes).dictionary_encode().indices.to_numpy()
    return codes


class RowTimes:
    """Every row's start or end, with all its time columns checked against each other."""

    def __init__(self, frame: Frame, keys: Sequence[str | np.ndarray], within: Sequence[np.ndarray] = ()) -> None:
        """`keys` tell the series apart; `within` tells apart the rows that one series has for one time."""
        join_dates_and_times(frame)
        self.frame, self.keys, self.within, self.dates = frame, keys, within, Dates(frame)
        # Where two columns disagree, the interval that the other one names.
        self.other = np.zeros(len(frame), np.int32)
        self.length = np.zeros(len(frame), np.int8)
        self.ending = np.zeros(len(frame), bool)
        self.by_hour = np.zeros(len(frame), bool)
        # The rows whose stamps are not in the repeated hour.
        self._is_sure = np.ones(len(frame), bool)

    @property
    def all_keys(self) -> list[str | np.ndarray]:
        """What tells apart the rows for one time."""
        return [*self.keys, *self.within, "version", "version_nbr"]

    @property
    def no_such_time(self) -> np.ndarray:
        return self.dates.no_such_time

    @property
    def at_spring_change(self) -> np.ndarray:
        return self.dates.at_spring_change & self.ending

    def _disagree(self, where: np.ndarray, first: Times, second: Times) -> None:
        if where.any():
            message = f"{first.name} and {second.name} disagree. Correct one, or remove its column."
            self.frame.faults.mark(where, message, joined(first.found, second.found))
            self.other = np.where(where, second.early, self.other)

    def merge(self, names: Sequence[str], ending: bool = False) -> Times | None:
        merged = None
        for times in (self.dates.times(name, ending) for name in names if name in self.frame):
            self.other = np.maximum(self.other, self.dates.swapped_days(times.name))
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

    def _settle_by_flag(self, times: Times, even_if_alike: bool) -> None:
        """A flag that is set outside the repeated hour means something else, such as summer time."""
        flagged = self.frame.cells("repeated_hour").where(lambda text: FLAGS.get(text.lower()))
        repeated = times.early != times.late
        is_alike = flagged[repeated].all() or not flagged[repeated].any()
        if "repeated_hour" in self.frame and not (flagged & self._is_sure).any() and (even_if_alike or not is_alike):
            times.early = np.where(flagged, times.late, times.early)
            times.late = times.early.copy()

    def _settle_repeats(self, times: Times) -> None:
        if times.early is times.late or np.array_equal(times.early, times.late):
            return
        frame = self.frame
        times.early, times.late = times.early.copy(), times.late.copy()
        self._is_sure = (times.early == times.late) & ~self.no_such_time
        self._settle_by_flag(times, even_if_alike=False)
        usable, days = (times.early != NONE) & ~self.no_such_time, self.dates.zone.days_of(times.early - self.ending)
        # A file may give one column's rows first and another's below them, or repeat a schedule for each meter.
        further: list[str | np.ndarray] = [*(column.blank for column in frame.numeric.values()), "meter_id"]
        for keys in (self.all_keys, self.all_keys + further):
            if (times.early != times.late).any():
                row_order.resolve_by_order(times.early, times.late, series_codes(frame, keys), days, usable)
        self._settle_by_flag(times, even_if_alike=times.name == "hour_ending" or not self.ending.any())
        if times.name == "hour_ending":
            # A lone 2 is the first pass: the second is 2*.
            times.late = times.early
        frame.faults.mark(times.early != times.late, _REPEATED.format(times.name), times.found)

    def _mark_misdated(self, times: Times) -> None:
        """A misdated price clashes with another or leaves a gap, so only the user's own rows are looked at."""
        is_own = any(table.feed is None for layout in self.frame.sheet.heading.layouts for table in layout.tables)
        if not is_own or len(times.early) < 5 or not (np.diff(times.early) < 0).any():
            return
        rows, expected = row_order.misdated(times.early, series_codes(self.frame, self.all_keys))
        wrong = np.zeros(len(self.frame), bool)
        wrong[rows] = True
        self.frame.faults.mark(wrong & (times.early != NONE), _MISDATED.format(times.name), times.found)
        self.other[rows] = expected - self.ending[rows]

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
        self.other = np.maximum(self.other, self.dates.swapped_days("operating_day"))
        noon = np.where(days == NONE, NONE, days * PER_DAY + 16 * PER_HOUR).astype(np.int32)
        day = Times("operating_day", noon, noon, self.frame.coded["operating_day"].found)
        if times:
            given = (times.early != NONE) & (days != NONE)
            self._disagree(given & (self.dates.zone.days_of(times.early - self.ending) != days), times, day)
        if "hour_ending" in self.frame:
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
        self.frame.empty_the_nulls("minutes")
        cells = self.frame.coded["minutes"]
        numbers = [self.frame.decimal_mark.whole_number(text) for text in cells.values]
        minutes = cells.spread([number if number in _LENGTHS else 0 for number in numbers], np.int8)
        message = "minutes is not 5, 15, 30 or 60. Write one of them."
        self.frame.faults.mark((minutes == 0) & ~cells.blank, message, cells.found)
        stated = np.where(self.by_hour, 60, self.length)
        message = "minutes disagrees with the row's time columns. Correct it, or remove its column."
        self.frame.faults.mark((minutes > 0) & (stated > 0) & (minutes != stated), message, cells.found)
        self.length = np.where(minutes > 0, minutes, self.length)

    def _as_placed(self, placed: tuple[np.ndarray, np.ndarray]) -> "RowTimes":
        periods = self.frame.sheet.heading.periods
        assert periods
        starts, self.other = placed
        self.stamps = Times("operating_day", starts, starts, self.frame.coded["operating_day"].found)
        self.length[:] = periods.minutes
        self.sound, self.frame.has_local_times = ~self.frame.faults.bad, True
        return self

    def read(self) -> "RowTimes":
        if self.frame.placed:
            return self._as_placed(self.frame.placed)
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
        self._mark_misdated(times)
        self.sound = ~self.frame.faults.bad
        if "minutes" in self.frame:
            self._with_minutes()
        self.stamps = times
        return self
