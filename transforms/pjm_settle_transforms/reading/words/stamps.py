"""Parses dates and times as people and programs spell them. A stamp is a date with a time of day.

Nothing here depends on the machine's time zone or locale. Imports nothing heavy.
"""

import re
from collections.abc import Iterable
from datetime import date
from enum import Enum
from functools import lru_cache
from typing import NamedTuple

from pjm_settle_transforms.basics.calendar import FIRST_DAY, LAST_DAY

DAY_SECONDS = 86_400
_EPOCH = date(1970, 1, 1).toordinal()
_EXCEL_EPOCH = date(1899, 12, 30).toordinal() - _EPOCH
_MONTHS = (
    *("january", "february", "march", "april", "may", "june"),
    *("july", "august", "september", "october", "november", "december"),
)
_ZONES = {"z": 0, "utc": 0, "gmt": 0, "edt": -4 * 3600, "est": -5 * 3600}
_SPLIT = re.compile(r"(.*?),?(?:\s+|(?<=\d)[Tt])(\d\d?:\d.*|\d\d?\s*[AaPp][Mm]|(?<=\d[Tt])\d{2,6}(?:\D.*)?)", re.S)
_CLOCK = re.compile(
    r"(\d\d?)(?::?(\d\d)(?::?(\d\d)([.,]\d+)?)?)?\s*(?:([ap])\.?m\.?)?\s*"
    r"(?:(z|utc|gmt|edt|est|ept|et)|(?:utc|gmt)?([+-])(\d\d):?(\d\d)?)?",
    re.ASCII,
)
_LIKE_A_DATE = re.compile(r"\d|[A-Za-z]{3}")
_NUMERIC = re.compile(r"(\d\d?)([/.-])(\d\d?)\2(\d{4}|\d\d)", re.ASCII)
_WEEKDAY = re.compile(r"^(mon|tue|wed|thu|fri|sat|sun)[a-z]*,?\s+")
_YEAR_FIRST = re.compile(r"([12]\d{3})[/.-](\d\d?)[/.-](\d\d?)|([12]\d{3})(\d\d)(\d\d)")
_DAY_THEN_NAME = re.compile(r"(\d\d?)[ /-]?([a-z]+)[ /,-]*(\d{4}|\d\d)")
_NAME_THEN_DAY = re.compile(r"([a-z]+)\.?[ /-](\d\d?)[ /,-]+(\d{4}|\d\d)")
_EXCEL_DAY = re.compile(r"(1899-12-3[01]|1900-01-0[01]|0?1/0?[01]/1900|12/3[01]/1899)(?:[ T](.+))?")
_SERIAL = re.compile(r"\d{5}([.,]\d+)?", re.ASCII)


class DateOrder(Enum):
    """Whether a file means January 7 by 1/7/2024, or could mean July 1."""

    MONTH_FIRST = "month first"
    UNKNOWN = "either"


class DateReadings(NamedTuple):
    """A date in days since 1970, read month first and day first. A reading that is not a real date is None.

    The readings differ only for dates such as 1/7/2024, and only such all-number dates have a `separator`.
    """

    month_first: int | None
    day_first: int | None
    separator: str = ""


class TimeOfDay(NamedTuple):
    """Seconds since midnight, the offset from UTC in seconds if the text gave one, and whether it had AM or PM."""

    seconds: float
    offset: int | None = None
    twelve_hour: bool = False


Stamp = tuple[DateReadings, TimeOfDay]
_NO_DAY = DateReadings(None, None)
MIDNIGHT = TimeOfDay(0)
# Stands for a time of day that cannot be read.
NO_CLOCK = TimeOfDay(-1)
_NO_STAMP = (_NO_DAY, NO_CLOCK)


def _day_number(year: int, month: int, day: int) -> int | None:
    """Counts the days since 1970. Returns None for a date that does not exist or is outside the calendar."""
    if year < 100:
        year += 1900 if year >= FIRST_DAY.year % 100 else 2000
    try:
        value = date(year, month, day)
    except ValueError:
        return None
    return value.toordinal() - _EPOCH if FIRST_DAY <= value <= LAST_DAY else None


def as_date(days: int) -> date:
    return date.fromordinal(days + _EPOCH)


def month_number(word: str) -> int:
    """Returns 1 for `Jan` or `January`, and so on, or 0 if the word is not a month."""
    return next((n for n, name in enumerate(_MONTHS, 1) if len(word) > 2 and name.startswith(word.lower())), 0)


@lru_cache(maxsize=4096)
def _parse_date(text: str) -> DateReadings:
    if match := _NUMERIC.fullmatch(text):
        first, second, year = int(match[1]), int(match[3]), int(match[4])
        if len(match[4]) == 2 and first > 12 and match[2] != ".":
            # 24/07/16 could begin with its year.
            return _NO_DAY
        return DateReadings(_day_number(year, first, second), _day_number(year, second, first), match[2])
    text = _WEEKDAY.sub("", text.lower())
    if match := _YEAR_FIRST.fullmatch(text):
        days = _day_number(*map(int, filter(None, match.groups())))
    elif match := _DAY_THEN_NAME.fullmatch(text):
        days = _day_number(int(match[3]), month_number(match[2]), int(match[1]))
    elif match := _NAME_THEN_DAY.fullmatch(text):
        days = _day_number(int(match[3]), month_number(match[1]), int(match[2]))
    else:
        return _NO_DAY
    return DateReadings(days, days)


@lru_cache(maxsize=4096)
def _parse_clock(text: str) -> TimeOfDay:
    match = _CLOCK.fullmatch(" ".join(text.lower().split()))
    if not match:
        return NO_CLOCK
    hour, minute, second = (int(part or 0) for part in match.group(1, 2, 3))
    if match[5]:
        if not 1 <= hour <= 12:
            return NO_CLOCK
        hour = hour % 12 + (12 if match[5] == "p" else 0)
    seconds = hour * 3600 + minute * 60 + second + float((match[4] or "0").replace(",", "."))
    offset = _ZONES.get(match[6])
    if match[7]:
        offset = (int(match[8]) * 3600 + int(match[9] or 0) * 60) * (-1 if match[7] == "-" else 1)
    if minute > 59 or second > 59 or seconds > DAY_SECONDS or abs(offset or 0) > 14 * 3600:
        return NO_CLOCK
    return TimeOfDay(seconds, offset, bool(match[5]))


def time_of_day(text: str) -> float | None:
    """Returns the seconds since midnight if the text is a time with no date, and otherwise None.

    Excel saves such a time with the date of its day 0, and saves 24:00 with the date of its day 1.
    """
    text = text.strip()
    if excel := _EXCEL_DAY.fullmatch(text):
        clock = _parse_clock(excel[2] or "0:00")
        is_day_one = excel[1] in ("1900-01-01", "1/1/1900", "01/01/1900")
        return None if clock is NO_CLOCK else clock.seconds + DAY_SECONDS * (is_day_one and not clock.seconds)
    if len(text) > 30 or (":" not in text[:3] and not text.lower().endswith(("am", "pm"))):
        return None
    clock = _parse_clock(text)
    return None if clock is NO_CLOCK else clock.seconds


def offset_text(text: str) -> str:
    """Returns the offset that a time of day names, such as "-05:00", or "" if it names none."""
    offset = _parse_clock(text).offset
    if offset is None:
        return ""
    sign = "-" if offset < 0 else "+"
    hours, minutes = divmod(abs(offset) // 60, 60)
    return f"{sign}{hours:02}:{minutes:02}"


def serial_decimals(text: str) -> int:
    """Counts the decimals of an Excel date serial, such as 45489.54. Returns 0 for any other text."""
    return max(len(text) - 6, 0) if text[5:6] in (".", ",") and _SERIAL.fullmatch(text) else 0


def with_day_and_month_swapped(days: int) -> int | None:
    """Turns January 7 into July 1. Returns None if the result is not a real date."""
    written = as_date(days)
    return _day_number(written.year, written.day, written.month)


# The cache pays because the files of one day hold the same stamps.
@lru_cache(maxsize=4096)
def parse_stamp(text: str) -> Stamp:
    """Splits a stamp into its date and its time of day. A date alone is at `MIDNIGHT`."""
    if len(text) > 60 or not _LIKE_A_DATE.match(text):
        return _NO_STAMP
    # The quick path: the usual spellings split at a space or a T, and each half is then found in its own cache.
    day, _, clock = text.partition("T" if text[10:11] == "T" else " ")
    if clock:
        readings, time = _parse_date(day), _parse_clock(clock)
        if readings != _NO_DAY and time is not NO_CLOCK:
            return readings, time
    if _SERIAL.fullmatch(text):
        whole, part = divmod(float(text.replace(",", ".")), 1)
        days = int(whole) + _EXCEL_EPOCH
        if not FIRST_DAY <= as_date(days) <= LAST_DAY:
            return _NO_STAMP
        return DateReadings(days, days), TimeOfDay(part * DAY_SECONDS)
    if match := _SPLIT.fullmatch(text):
        return _parse_date(match[1]), _parse_clock(match[2])
    return _parse_date(text), MIDNIGHT


def date_order(stamps: Iterable[Stamp], foreign: bool) -> DateOrder:
    """Decides how to read a file's dates: month first, as PJM writes them, unless there is reason to doubt it.

    `foreign` is such a reason: the file has semicolons or decimal commas.
    """
    all_numbers = [(day, clock) for day, clock in stamps if day.separator]
    days = {day for day, _ in all_numbers}
    twelve_hour = any(clock.twelve_hour for _, clock in all_numbers)
    month_first, day_first = {day.month_first for day in days}, {day.day_first for day in days}
    if any(day.month_first is None and day.day_first is not None for day in days):
        return DateOrder.UNKNOWN
    if any(day.day_first is None and day.month_first is not None for day in days):
        return DateOrder.MONTH_FIRST

    def consecutive_days(readings: set[int | None]) -> int:
        return sum(day is not None and day + 1 in readings for day in readings)

    # Data runs from day to day, not from the 7th of one month to the 7th of the next.
    if lead := consecutive_days(month_first) - consecutive_days(day_first):
        return DateOrder.MONTH_FIRST if lead > 0 else DateOrder.UNKNOWN
    doubt = (foreign and not twelve_hour) or any(day.separator != "/" for day in days)
    return DateOrder.UNKNOWN if doubt else DateOrder.MONTH_FIRST


def is_unclear(day: DateReadings, order: DateOrder) -> bool:
    """Whether the date could be either of two days, in a file whose order of day and month is unknown."""
    return order is DateOrder.UNKNOWN and None not in day and day.month_first != day.day_first


def choose_date(day: DateReadings, order: DateOrder) -> int | None:
    """Returns the days since 1970, or None if the date is unreadable or could be either of two days."""
    if is_unclear(day, order):
        return None
    return day.day_first if day.month_first is None else day.month_first
