"""Operating days and five-minute intervals.

An *interval* is an integer: the UTC start in seconds since 1970, divided by 300. Eastern time is a whole
number of hours from UTC, so `interval // 12` is a clock hour in both. This module imports nothing heavy,
because the quick commands use it.
"""

from collections.abc import Iterable
from datetime import UTC, date, datetime, time, timedelta
from functools import cache
from zoneinfo import ZoneInfo

from pjm_settle_transforms.basics.errors import SettleError

EASTERN = ZoneInfo("America/New_York")
INTERVAL_SECONDS = 300
PER_HOUR = 12
ONE_DAY = timedelta(days=1)
FIRST_DAY = date(1997, 1, 1)
LAST_DAY = date(2099, 12, 31)
MAX_DAYS = 3660


def interval_at(moment: datetime) -> int:
    """Gives the interval that holds a moment."""
    return int(moment.timestamp()) // INTERVAL_SECONDS


def moment_of(interval: int) -> datetime:
    """Gives the moment, in UTC, at which an interval starts."""
    return datetime.fromtimestamp(int(interval) * INTERVAL_SECONDS, UTC)


@cache
def day_start(day: date) -> int:
    return interval_at(datetime.combine(day, time(), EASTERN))


def day_bounds(day: date) -> tuple[int, int]:
    """Gives the day's first interval, and the interval after its last."""
    return day_start(day), day_start(day + ONE_DAY)


def day_of(interval: int) -> date:
    return moment_of(interval).astimezone(EASTERN).date()


def days_between(first: date, last: date) -> list[date]:
    """Lists the days from `first` to `last`, both included."""
    return [first + timedelta(n) for n in range((last - first).days + 1)]


def parse_day(text: str) -> date:
    try:
        day = date.fromisoformat(text.strip())
    except ValueError:
        raise SettleError(f"{text!r} is not a day. Write it like 2024-07-16.") from None
    if not FIRST_DAY <= day <= LAST_DAY:
        raise SettleError(f"{day} is not between {FIRST_DAY} and {LAST_DAY}.")
    return day


def day_range(first: date, last: date) -> list[date]:
    """Lists the days of a range that a user asked for, and refuses a range that is backwards or too long."""
    if last < first:
        raise SettleError(f"The last day, {last}, is before the first, {first}.")
    if (last - first).days >= MAX_DAYS:
        raise SettleError(f"{first} to {last} is over the limit of {MAX_DAYS:,} days. Take a shorter range.")
    return days_between(first, last)


def days_touching(start: int, end: int) -> list[date]:
    """Lists the operating days that hold any interval from `start` up to, but not including, `end`."""
    return days_between(day_of(start), day_of(end - 1)) if end > start else []


def today() -> date:
    """Gives today's date on the Eastern clock."""
    return datetime.now(EASTERN).date()


def delivery_year(day: date) -> int:
    """Gives the year in which the day's delivery year, June 1 to May 31, begins."""
    return day.year if day.month >= 6 else day.year - 1


@cache
def _holidays(year: int) -> frozenset[date]:
    """Gives the six NERC holidays. A holiday that falls on a Sunday is kept on the Monday."""

    def weekday_from(month: int, day: int, weekday: int) -> date:
        earliest = date(year, month, day)
        return earliest + timedelta((weekday - earliest.weekday()) % 7)

    fixed = (date(year, 1, 1), date(year, 7, 4), date(year, 12, 25))
    memorial, labor, thanksgiving = weekday_from(5, 25, 0), weekday_from(9, 1, 0), weekday_from(11, 22, 3)
    return frozenset([memorial, labor, thanksgiving, *(d + ONE_DAY if d.weekday() == 6 else d for d in fixed)])


def is_peak_hour(interval: int) -> bool:
    """Tells whether an interval is in hours ending 8 to 23, on any day of the week."""
    return 7 <= moment_of(interval).astimezone(EASTERN).hour < 23


def is_on_peak(interval: int) -> bool:
    """Tells whether an interval is in hours ending 8 to 23 of a weekday that is no holiday."""
    day = day_of(interval)
    return is_peak_hour(interval) and day.weekday() < 5 and day not in _holidays(day.year)


def clock(interval: int, with_day: bool = False) -> str:
    """Writes an interval's start as Eastern time, such as `13:05 EDT`."""
    return moment_of(interval).astimezone(EASTERN).strftime("%Y-%m-%d %H:%M %Z" if with_day else "%H:%M %Z")


def stretch(start: int, end: int, day: date | None = None) -> str:
    """Writes a span of intervals as `from 12:00 to 13:00 EDT`, with dates if the span leaves `day`."""
    if day is None or start < day_start(day) or end > day_start(day + ONE_DAY):
        return f"from {clock(start, True)} to {clock(end, True)}"
    (begins, zone), (ends, end_zone) = clock(start).split(), clock(end).split()
    if end == day_start(day + ONE_DAY):
        ends = "24:00"
    return f"from {begins}{'' if zone == end_zone else ' ' + zone} to {ends} {end_zone}"


def consecutive(days: Iterable[date]) -> list[tuple[date, date]]:
    """Gives the first and last day of each unbroken run of days."""
    runs: list[tuple[date, date]] = []
    for day in sorted(set(days)):
        if runs and runs[-1][1] + ONE_DAY == day:
            runs[-1] = (runs[-1][0], day)
        else:
            runs.append((day, day))
    return runs


def describe_days(days: Iterable[date], most: int = 4) -> str:
    """Writes days as `2024-07-01 to 2024-07-03, 2024-07-09`, with at most `most` runs of days."""
    runs = [str(a) if a == b else f"{a} to {b}" for a, b in consecutive(days)]
    return ", ".join(runs[:most]) + (f" and {len(runs) - most} more stretches" if len(runs) > most else "")
