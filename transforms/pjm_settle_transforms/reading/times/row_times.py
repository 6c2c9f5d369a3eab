"""Gives each row one stamp, from whichever time columns its file has, and checks those columns against each other."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from pjm_settle_transforms.basics.calendar import PER_HOUR
from pjm_settle_transforms.reading.cells.arrays import with_null_words_blanked
from pjm_settle_transforms.reading.cells.frame import Frame, PeriodTimes
from pjm_settle_transforms.reading.header.column_keys import ColumnKey
from pjm_settle_transforms.reading.layouts import BEGINNINGS, ENDINGS
from pjm_settle_transforms.reading.outcome.faults import Quote, quote_together
from pjm_settle_transforms.reading.times import row_order
from pjm_settle_transforms.reading.times.clock_columns import with_whole_stamps
from pjm_settle_transforms.reading.times.date_cells import NO_TIME, DateReader, TimeColumn
from pjm_settle_transforms.reading.times.zones import PER_DAY
from pjm_settle_transforms.reading.words.cell_words import YES_OR_NO

_LENGTHS = (5, 15, 30, 60)
_REPEATED = (
    "{} is in the hour that autumn repeats, and the order of the rows does not show which pass it is. "
    "Give both passes in time order, or use UTC, an offset such as -05:00, or hour_ending 2 and 2*."
)
_MISDATED = "{} has a date that is out of line with the rows around it. Correct it; a day's last end is 24:00."

# Something that tells rows apart: a column of the frame, or a code for each row.
RowKey = ColumnKey | np.ndarray


@dataclass(frozen=True)
class RowTimes:
    """What a file's time columns say about each of its rows. Every array has one entry for each row."""

    frame: Frame
    # What tells the series apart, and what tells apart the products that one series has at one time.
    series_keys: Sequence[RowKey]
    product_keys: Sequence[np.ndarray]
    # The interval that each row's stamp names, or `NO_TIME`.
    stamps: np.ndarray
    quote: Quote
    # Whether the stamp ends its row, and does not begin it.
    is_end: np.ndarray
    # The row's length where the file states it, and otherwise 0.
    stated_minutes: np.ndarray
    # Whether only hour_ending gave the time.
    is_by_hour: np.ndarray
    # Where two columns disagree, or a date is out of line, the other interval that the row may be for.
    other_time: np.ndarray
    # Whether the row had no fault once its stamp was read.
    is_sound: np.ndarray
    # Whether the row's day has no such time, and whether the row ends just as the clocks go forward.
    no_such_time: np.ndarray
    ends_at_spring_change: np.ndarray
    # Whether any stamp had no offset, and so was read in the file's time zone.
    has_local_times: bool

    @property
    def row_keys(self) -> list[RowKey]:
        return _row_keys(self.series_keys, self.product_keys)


def _row_keys(series_keys: Sequence[RowKey], product_keys: Sequence[np.ndarray]) -> list[RowKey]:
    """Lists all that tells apart the rows for one time."""
    return [*series_keys, *product_keys, "version", "version_nbr"]


def series_codes(frame: Frame, keys: Sequence[RowKey]) -> np.ndarray:
    """Gives each row a small number, which is the same for rows that agree in all the keys."""

    def as_number(text: str) -> str:
        return str(frame.decimal_mark.whole_number(text or "1"))

    codes = np.zeros(len(frame), np.int64)
    for count, key in enumerate(keys):
        if not isinstance(key, np.ndarray):
            is_number = key in ("pnode_id", "version", "version_nbr")
            key = frame.cells(key).recode(as_number if is_number else str).codes
        if count == 0:
            codes = key
        else:
            codes = codes.astype(np.int64) * (int(key.max(initial=0)) + 1) + key
            codes = pa.array(codes).dictionary_encode().indices.to_numpy()
    return codes


def read_row_times(frame: Frame, series_keys: Sequence[RowKey], product_keys: Sequence[np.ndarray] = ()) -> RowTimes:
    """Reads all of a frame's time columns. A row whose time is missing, unclear or contradicted gets a fault."""
    if frame.period_times:
        return _from_periods(frame, frame.period_times, series_keys, product_keys)
    frame = with_null_words_blanked(with_whole_stamps(frame), "minutes")
    merger = _Merger(frame, _row_keys(series_keys, product_keys))
    times = merger.start_or_end()
    if "operating_day" in frame:
        times = merger.with_day_and_hour(times)
    assert times
    frame.remarks.fault(times.early == NO_TIME, f"{times.name} is empty. Fill it, or remove the row.", times.quote)
    times = merger.with_repeated_hour_resolved(times)
    merger.find_misdated(times)
    is_sound = ~frame.remarks.faults.bad
    return RowTimes(
        frame,
        series_keys,
        product_keys,
        stamps=times.early,
        quote=times.quote,
        is_end=merger.is_end,
        stated_minutes=merger.stated_minutes(),
        is_by_hour=merger.is_by_hour,
        other_time=merger.other_time,
        is_sound=is_sound,
        no_such_time=merger.dates.no_such_time,
        ends_at_spring_change=merger.dates.at_spring_change & merger.is_end,
        has_local_times=merger.dates.saw_local_times,
    )


def read_moments(frame: Frame, names: Sequence[str]) -> TimeColumn:
    """Reads a time that is a row's value, such as a suspension's start, from whichever of `names` the frame has."""
    times = _Merger(frame, []).merge(names)
    assert times
    return times


def _from_periods(
    frame: Frame, times: PeriodTimes, series_keys: Sequence[RowKey], product_keys: Sequence[np.ndarray]
) -> RowTimes:
    """Returns the times that `wide_rows` has worked out already."""
    assert frame.header.periods
    never = np.zeros(len(frame), bool)
    return RowTimes(
        frame,
        series_keys,
        product_keys,
        stamps=times.starts,
        quote=frame.texts["operating_day"].quote,
        is_end=never,
        stated_minutes=np.full(len(frame), frame.header.periods.minutes, np.int8),
        is_by_hour=never,
        other_time=times.other_days,
        is_sound=~frame.remarks.faults.bad,
        no_such_time=never,
        ends_at_spring_change=never,
        has_local_times=True,
    )


class _Merger:
    """Merges a frame's time columns step by step, and keeps what the steps learn for the fields of `RowTimes`."""

    def __init__(self, frame: Frame, row_keys: list[RowKey]) -> None:
        self.frame, self.row_keys, self.dates = frame, row_keys, DateReader(frame)
        self.other_time = np.zeros(len(frame), np.int32)
        self.is_end = np.zeros(len(frame), bool)
        self.is_by_hour = np.zeros(len(frame), bool)
        self._minutes_start_to_end = np.zeros(len(frame), np.int8)

    def _report_disagreement(self, where: np.ndarray, first: TimeColumn, second: TimeColumn) -> None:
        if where.any():
            message = f"{first.name} and {second.name} disagree. Correct or remove one of the two."
            self.frame.remarks.fault(where, message, quote_together(first.quote, second.quote))
            self.other_time = np.where(where, second.early, self.other_time)

    def merge(self, names: Sequence[str], ending: bool = False) -> TimeColumn | None:
        """Merges the columns that give the same moment, such as in UTC and in Eastern time, if the frame has any."""
        merged = None
        for times in (self.dates.times(name, ending) for name in names if name in self.frame):
            self.other_time = np.maximum(self.other_time, self.dates.swapped_days(times.name))
            if merged is None:
                merged = times
            elif not (np.array_equal(merged.early, times.early) and np.array_equal(merged.late, times.late)):
                given = merged.early != NO_TIME
                both = given & (times.early != NO_TIME)
                early, late = np.maximum(merged.early, times.early), np.minimum(merged.late, times.late)
                agree = both & (early <= late)
                agree &= ((early - merged.early) % PER_HOUR == 0) & ((early - times.early) % PER_HOUR == 0)
                self._report_disagreement(both & ~agree, merged, times)
                early = np.where(agree, early, np.where(given, merged.early, times.early))
                late = np.where(agree, late, np.where(given, merged.late, times.late))
                merged = replace(merged, early=early, late=late)
        return merged

    def start_or_end(self) -> TimeColumn | None:
        """Returns each row's start, or its end if it has no start. Returns None if the frame has no stamps."""
        starts, ends = self.merge(BEGINNINGS), self.merge(ENDINGS, ending=True)
        if starts and ends:
            return self._with_ends(starts, ends)
        if ends:
            self.is_end = ends.early != NO_TIME
        return starts or ends

    def _with_ends(self, starts: TimeColumn, ends: TimeColumn) -> TimeColumn:
        """Finds each row's length from its start and its end. The end may also show the pass of a repeated hour."""
        both = (starts.early != NO_TIME) & (ends.early != NO_TIME)
        lengths = np.zeros(len(both), np.int8)
        early, late = starts.early.copy(), starts.late.copy()
        for minutes in reversed(_LENGTHS):
            span = minutes // 5
            early_fits, late_fits = (
                ((at + span == ends.early) | (at + span == ends.late)) for at in (starts.early, starts.late)
            )
            fits = both & (early_fits | late_fits)
            lengths[fits] = minutes
            early[fits] = np.where(early_fits, starts.early, starts.late)[fits]
            late[fits] = np.where(late_fits, starts.late, starts.early)[fits]
        message = f"{ends.name} is not 5, 15, 30 or 60 minutes after {starts.name}. Correct or remove one of the two."
        self.frame.remarks.fault(both & (lengths == 0), message, quote_together(starts.quote, ends.quote))
        self.other_time = np.where(both & (lengths == 0), ends.early - 1, self.other_time)
        self._minutes_start_to_end = lengths
        self.is_end = (starts.early == NO_TIME) & (ends.early != NO_TIME)
        early, late = np.where(self.is_end, ends.early, early), np.where(self.is_end, ends.late, late)
        return replace(starts, early=early, late=late)

    def with_day_and_hour(self, times: TimeColumn | None) -> TimeColumn:
        """Checks the stamps against operating_day and hour_ending, which also place the rows that have no stamp."""
        days = self.dates.days("operating_day", required=False)
        self.other_time = np.maximum(self.other_time, self.dates.swapped_days("operating_day"))
        # 16:00 UTC is about noon in Eastern time. A bad row is put there, so that it refuses the right day.
        noon = np.where(days == NO_TIME, NO_TIME, days * PER_DAY + 16 * PER_HOUR).astype(np.int32)
        day = TimeColumn("operating_day", noon, noon, self.frame.texts["operating_day"].quote)
        if times:
            given = (times.early != NO_TIME) & (days != NO_TIME)
            self._report_disagreement(given & (self.dates.zone.days_of(times.early - self.is_end) != days), times, day)
        if "hour_ending" in self.frame:
            hours = self.dates.hours(days)
            times = times or replace(hours, early=np.zeros_like(noon), late=np.zeros_like(noon))
            times = self._with_hours(times, hours)
        assert times
        lost = (times.early == NO_TIME) & (days != NO_TIME)
        self.frame.remarks.fault(lost, "the row has a day but no time. Give its hour or interval.", day.quote)
        return replace(times, early=np.where(lost, noon, times.early), late=np.where(lost, noon, times.late))

    def _with_hours(self, times: TimeColumn, hours: TimeColumn) -> TimeColumn:
        def is_in_its_hour(stamps: np.ndarray) -> np.ndarray:
            hour_start = (stamps - self.is_end) // PER_HOUR * PER_HOUR
            return np.isin(hour_start - hours.early, (0, PER_HOUR)) & (hour_start <= hours.late)

        early_fits, late_fits = is_in_its_hour(times.early), is_in_its_hour(times.late)
        both = (times.early != NO_TIME) & (hours.early != NO_TIME)
        self._report_disagreement(both & ~early_fits & ~late_fits, times, hours)
        self.is_by_hour = (times.early == NO_TIME) & (hours.early != NO_TIME)
        # Beside a stamp that could be either pass, 2* is the second pass. 2 is the first if the file uses stars at all.
        chosen = np.where(late_fits & ~early_fits, times.late, times.early)
        uses_stars = self.frame.texts["hour_ending"].where(lambda text: "*" in text).any()
        is_resolved = (early_fits | late_fits) & (uses_stars or ~(early_fits & late_fits))
        early = np.where(self.is_by_hour, hours.early, chosen)
        late = np.where(self.is_by_hour, hours.late, np.where(is_resolved, chosen, times.late))
        return replace(times, early=early, late=late)

    def with_repeated_hour_resolved(self, times: TimeColumn) -> TimeColumn:
        """Decides which pass of autumn's repeated hour each row is in, by a flag or by the order of the rows."""
        if times.early is times.late or np.array_equal(times.early, times.late):
            return times
        frame, no_such_time = self.frame, self.dates.no_such_time
        is_ordinary = (times.early == times.late) & ~no_such_time
        times = self._resolved_by_flag(times, is_ordinary, even_if_all_alike=False)

        usable = (times.early != NO_TIME) & ~no_such_time
        days = self.dates.zone.days_of(times.early - self.is_end)
        # A file may give one column's rows first and another's below them, or repeat a schedule for each meter.
        further: list[RowKey] = [*(column.blank for column in frame.numbers.values()), "meter_id"]
        for keys in (self.row_keys, self.row_keys + further):
            if (times.early != times.late).any():
                series = series_codes(frame, keys)
                early, late = row_order.resolve_by_order(times.early, times.late, series, days, usable)
                times = replace(times, early=early, late=late)

        is_by_hour = times.name == "hour_ending"
        times = self._resolved_by_flag(times, is_ordinary, even_if_all_alike=is_by_hour or not self.is_end.any())
        if is_by_hour:
            # A lone 2 is the first pass, because the second would be 2*.
            return replace(times, late=times.early)
        frame.remarks.fault(times.early != times.late, _REPEATED.format(times.name), times.quote)
        return times

    def _resolved_by_flag(self, times: TimeColumn, is_ordinary: np.ndarray, even_if_all_alike: bool) -> TimeColumn:
        """Puts the rows that a column such as `isDuplicateHour` flags in the second pass, and the rest in the first."""
        if "repeated_hour" not in self.frame:
            return times
        flagged = self.frame.cells("repeated_hour").where(lambda text: YES_OR_NO.get(text.lower()))
        # A flag that is also set in ordinary hours means something else, such as summer time.
        if (flagged & is_ordinary).any():
            return times
        flags_in_repeated_hour = flagged[times.early != times.late]
        if not even_if_all_alike and (flags_in_repeated_hour.all() or not flags_in_repeated_hour.any()):
            return times
        chosen = np.where(flagged, times.late, times.early)
        return replace(times, early=chosen, late=chosen)

    def find_misdated(self, times: TimeColumn) -> None:
        """Gives a fault to each row whose date is out of line with its neighbours.

        Only the user's own rows are checked. A misdated price shows anyway, as a clash with another price or as a gap.
        """
        is_own = any(table.feed is None for layout in self.frame.header.layouts for table in layout.tables)
        if not is_own or len(times.early) < 5 or not (np.diff(times.early) < 0).any():
            return
        rows, expected = row_order.misdated(times.early, series_codes(self.frame, self.row_keys))
        wrong = np.zeros(len(self.frame), bool)
        wrong[rows] = True
        self.frame.remarks.fault(wrong & (times.early != NO_TIME), _MISDATED.format(times.name), times.quote)
        self.other_time[rows] = expected - self.is_end[rows]

    def stated_minutes(self) -> np.ndarray:
        """Returns each row's length by the column `minutes`, or else by its start and end, or else 0."""
        if "minutes" not in self.frame:
            return self._minutes_start_to_end
        cells = self.frame.texts["minutes"]
        numbers = [self.frame.decimal_mark.whole_number(text) for text in cells.values]
        minutes = cells.per_row([number if number in _LENGTHS else 0 for number in numbers], np.int8)
        message = "minutes is not 5, 15, 30 or 60. Write one of them."
        self.frame.remarks.fault((minutes == 0) & ~cells.blank, message, cells.quote)
        by_times = np.where(self.is_by_hour, 60, self._minutes_start_to_end)
        message = "minutes disagrees with the row's time columns. Correct it, or remove its column."
        self.frame.remarks.fault((minutes > 0) & (by_times > 0) & (minutes != by_times), message, cells.quote)
        return np.where(minutes > 0, minutes, self._minutes_start_to_end)
