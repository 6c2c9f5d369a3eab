"""Dates and times as people and programs spell them. Nothing here depends on the machine's zone or locale."""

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


class Order(Enum):
    """How a file means 1/7/2024."""

    MONTH_FIRST = "month first"
    UNKNOWN = "either"


class DateReadings(NamedTuple):
    """A date's readings, in days since 1970. The two differ only for the likes of 1/7/2024."""

    month_first: int | None
    day_first: int | None
    separator: str = ""


class TimeOfDay(NamedTuple):
    seconds: float
    offset: int | None = None
    twelve_hour: bool = False


Stamp = tuple[DateReadings, TimeOfDay]
_NO_DAY = DateReadings(None, None)
MIDNIGHT = TimeOfDay(0)
# A time that cannot be read, on a day that can.
NO_CLOCK = TimeOfDay(-1)
_NO_STAMP = (_NO_DAY, NO_CLOCK)


def _days(year: int, month: int, day: int) -> int | None:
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
    """0 for no month."""
    return next((n for n, name in enumerate(_MONTHS, 1) if len(word) > 2 and name.startswith(word.lower())), 0)


@lru_cache(maxsize=4096)
def _day(text: str) -> DateReadings:
    if match := _NUMERIC.fullmatch(text):
        first, second, year = int(match[1]), int(match[3]), int(match[4])
        if len(match[4]) == 2 and first > 12 and match[2] != ".":
            # 24/07/16 could begin with its year.
            return _NO_DAY
        return DateReadings(_days(year, first, second), _days(year, second, first), match[2])
    text = _WEEKDAY.sub("", text.lower())
    if match := _YEAR_FIRST.fullmatch(text):
        days = _days(*map(int, filter(None, match.groups())))
    elif match := _DAY_THEN_NAME.fullmatch(text):
        days = _days(int(match[3]), month_number(match[2]), int(match[1]))
    elif match := _NAME_THEN_DAY.fullmatch(text):
        days = _days(int(match[3]), month_number(match[1]), int(match[2]))
    else:
        return _NO_DAY
    return DateReadings(days, days)


@lru_cache(maxsize=4096)
def _clock(text: str) -> TimeOfDay:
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
    """The seconds since midnight, for a time with no date. Excel gives such times the dates of its day 0 and day 1."""
    text = text.strip()
    if excel := _EXCEL_DAY.fullmatch(text):
        clock = _clock(excel[2] or "0:00")
        is_day_one = excel[1] in ("1900-01-01", "1/1/1900", "01/01/1900")
        return None if clock is NO_CLOCK else clock.seconds + DAY_SECONDS * (is_day_one and not clock.seconds)
    if len(text) > 30 or (":" not in text[:3] and not text.lower().endswith(("am", "pm"))):
        return None
    clock = _clock(text)
    return None if clock is NO_CLOCK else clock.seconds


def offset_text(text: str) -> str:
    """The zone that a time of day names, like -05:00, or nothing."""
    offset = _clock(text).offset
    return "" if offset is None else f"{'-' if offset < 0 else '+'}{abs(offset) // 3600:02}:{abs(offset) // 60 % 60:02}"


def serial_decimals(text: str) -> int:
    """How many decimals an Excel date serial was written with. 0 for any other text."""
    return max(len(text) - 6, 0) if text[5:6] in (".", ",") and _SERIAL.fullmatch(text) else 0


def swapped(days: int) -> int | None:
    """The date with its day and month changed over, if that is one."""
    written = as_date(days)
    return _days(written.year, written.day, written.month)


# A day's files repeat one another's stamps.
@lru_cache(maxsize=4096)
def parse_stamp(text: str) -> Stamp:
    if len(text) > 60 or not _LIKE_A_DATE.match(text):
        return _NO_STAMP
    # The usual spellings split without a regular expression, and both halves repeat.
    day, _, clock = text.partition("T" if text[10:11] == "T" else " ")
    if clock and (stamp := (_day(day), _clock(clock)))[0] != _NO_DAY and stamp[1] is not NO_CLOCK:
        return stamp
    if _SERIAL.fullmatch(text):
        whole, part = divmod(float(text.replace(",", ".")), 1)
        days = int(whole) + _EXCEL_EPOCH
        if not FIRST_DAY <= as_date(days) <= LAST_DAY:
            return _NO_STAMP
        return DateReadings(days, days), TimeOfDay(part * DAY_SECONDS)
    if match := _SPLIT.fullmatch(text):
        return _day(match[1]), _clock(match[2])
    return _day(text), MIDNIGHT


def date_order(stamps: Iterable[Stamp], foreign: bool) -> Order:
    """Month first, as PJM writes, unless the file gives reason to doubt it. `foreign` is such a reason."""
    unclear = [stamp for stamp in stamps if stamp[0].separator]
    days, twelve_hour = {day for day, _ in unclear}, any(clock.twelve_hour for _, clock in unclear)
    month_first, day_first = {day.month_first for day in days}, {day.day_first for day in days}
    if any(day.month_first is None and day.day_first is not None for day in days):
        return Order.UNKNOWN
    if any(day.day_first is None and day.month_first is not None for day in days):
        return Order.MONTH_FIRST

    def neighbours(readings: set[int | None]) -> int:
        return sum(day is not None and day + 1 in readings for day in readings)

    # Data runs from day to day, not from the 7th of one month to the 7th of the next.
    if lead := neighbours(month_first) - neighbours(day_first):
        return Order.MONTH_FIRST if lead > 0 else Order.UNKNOWN
    doubt = (foreign and not twelve_hour) or any(day.separator != "/" for day in days)
    return Order.UNKNOWN if doubt else Order.MONTH_FIRST


def is_unclear(day: DateReadings, order: Order) -> bool:
    return order is Order.UNKNOWN and None not in day and day.month_first != day.day_first


def choose(day: DateReadings, order: Order) -> int | None:
    if is_unclear(day, order):
        return None
    return day.day_first if day.month_first is None else day.month_first
